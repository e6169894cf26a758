import { Gnupg, needs, SecretsManager, startKeyring } from '@git-credential-multi/testing';
import { expect, onTestFinished, test } from 'vitest';
import { AgentBox } from '../agent/rig';

const BOT = { username: 'bot', password: 'shared' };

async function addTo(box: AgentBox, words: string, password = BOT.password) {
  await box.must('sh', ['-c', `multi add https://h.test -u bot --password-stdin --backend ${words}`], {
    input: password,
  });
}

async function assertOnlyRead(box: AgentBox, store: string) {
  await addTo(box, store);
  for (const flag of ['--no-agent', '--agent']) {
    box.line = `multi ${flag} --also 'ejson -f ~/gone' --also '${store}'`;
    const { password, stderr } = await box.git('fill');
    expect(password).toBe('shared');
    expect(stderr).toMatch(
      /^git-credential-multi: going on without --also ejson -f ~\/gone: .* does not exist[^\n]*\n$/,
    );
    box.line = `multi ${flag} --also '${store}'`;
    if (flag === '--agent') await box.expectShortcut('shared');
    expect(await box.git('approve', BOT)).toMatchObject({ code: 0, stderr: '' });
    expect((await box.git('reject', BOT)).stderr).toContain('the server turned down what');
    expect(await box.password()).toBe('shared');
    expect(box.exists('.credentials.json.enc')).toBe(false);
  }
}

test('an ejson store is only read, with the agent and without', () =>
  assertOnlyRead(new AgentBox(), 'ejson -f ~/team'));

needs('gpg')('so is a pass store', async () => {
  const box = new AgentBox();
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  await assertOnlyRead(box, 'gpg');
});

needs('dbus-daemon', 'gnome-keyring-daemon')('so is the keychain', async () => {
  const box = new AgentBox();
  const keyring = await startKeyring(box.home);
  onTestFinished(() => keyring.stop());
  Object.assign(box.env, keyring.env);
  await assertOnlyRead(box, 'keychain');
});

test('so is AWS', async () => {
  const box = new AgentBox();
  const server = await SecretsManager.start();
  onTestFinished(() => server.close());
  Object.assign(box.env, server.env());
  await assertOnlyRead(box, 'aws');
});

test('the agent follows a relative path into each folder, and notices a change or a loss', async () => {
  const box = new AgentBox("multi --agent --also 'ejson -f team'");
  for (const cwd of ['a', 'b']) await addTo(box, `ejson -f ${cwd}/team`, cwd);
  for (const cwd of ['a', 'b', 'a']) await box.expectShortcut(cwd, {}, { cwd });
  await addTo(box, 'ejson -f a/team', 'rotated');
  await box.expectShortcut('rotated', {}, { cwd: 'a' });
  await box.must('rm', ['a/team']);
  expect((await box.git('fill', {}, { cwd: 'a' })).stderr).toContain('does not exist');
});

test('a mistyped store costs one line, and a read-only line still explains a rejection', async () => {
  const box = new AgentBox("multi --read-only --also nosuch --also 'ejson -f ~/team'");
  await addTo(box, 'ejson -f team');
  expect(await box.git('fill')).toMatchObject({
    password: 'shared',
    stderr: expect.stringMatching(/^[^\n]*no backend "nosuch"[^\n]*\n$/),
  });
  expect((await box.git('reject', BOT)).stderr).toContain('the server turned down what');
});

needs('ssh-keygen')("an --also store's key reaches no process of the line's own store", async () => {
  const box = new AgentBox("multi --agent --also 'ejson -f ~/team --key-env TEAM_KEY'");
  await addTo(box, `ejson -f team -k ${await box.sshKey('key')}`);
  const env = { TEAM_KEY: box.read('key') };
  for (let run = 0; run < 2; run++) expect(await box.password({}, { env })).toBe('shared');
  const environments = await box.must('sh', [
    '-c',
    `for pid in $(pgrep -P ${box.pid}); do cat /proc/$pid/environ; done`,
  ]);
  expect(environments).toContain('HOME=');
  expect(environments).not.toContain('PRIVATE KEY');
});

needs('gpg', 'pass')('a pass store names the other recipients at the first save', async () => {
  const box = new AgentBox('multi --backend gpg');
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  const gpg = 'gpg --batch --yes --passphrase ""';
  await box.must('sh', [
    '-ec',
    `${gpg} --quick-gen-key bob@h.test future-default
    bob=$(gpg -K --with-colons bob@h.test | awk -F: '/^fpr/ { print $10; exit }')
    ${gpg} --delete-secret-keys "$bob" && echo bob@h.test >>.password-store/.gpg-id`,
  ]);
  expect((await box.git('approve', BOT)).stderr).toMatch(/can also be read by bob@h\.test\n$/);
  expect((await box.git('approve', { ...BOT, password: 'next' })).stderr).toBe('');
});

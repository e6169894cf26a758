import {
  assertClonesAndPushes,
  Gnupg,
  needs,
  SecretsManager,
  startGitServer,
  startKeyring,
  Terminal,
} from '@git-credential-multi/testing';
import { expect, onTestFinished, test } from 'vitest';
import { AgentBox } from './rig';

async function awsBox() {
  const box = new AgentBox('multi --backend aws --agent');
  const aws = await SecretsManager.start();
  onTestFinished(() => aws.close());
  Object.assign(box.env, aws.env());
  return { box, aws };
}

test('a clone of 50 submodules at once makes one AWS call', async () => {
  const { box, aws } = await awsBox();
  const server = await startGitServer(box);
  await box.save(
    server.password,
    { protocol: 'http', host: new URL(server.url).host },
    { line: 'multi --backend aws' },
  );
  const head = (await box.must('git', ['-C', 'served/app.git', 'rev-parse', 'main'])).trim();
  const script = `git init -q super && cd super && for n in $(seq 50); do
    git config -f .gitmodules submodule.s$n.path s$n && git config -f .gitmodules submodule.s$n.url "$1" &&
    git update-index --add --cacheinfo "160000,$2,s$n"; done`;
  await box.must('sh', ['-ec', script, 'sh', server.url, head]);
  await box.must('git', ['config', '--global', 'credential.helper', box.line]);
  aws.takeCalls();

  const started = Date.now();
  await box.must('git', ['-C', 'super', 'submodule', 'update', '--init', '--jobs', '8']);
  expect(box.exists('super/s50/.git')).toBe(true);
  // On a slow machine the clone can outlast the minute for which a remote read is kept.
  const calls = aws.takeCalls().length;
  expect(calls).toBeGreaterThan(0);
  expect(calls).toBeLessThanOrEqual(Math.ceil((Date.now() - started) / 60_000));
});

test("one AWS profile's secrets never answer for another", async () => {
  const { box } = await awsBox();
  const profile = (name) => `[${name}]\naws_access_key_id=AKIA${name}\naws_secret_access_key=dummy\n`;
  box.write('.aws/credentials', profile('work') + profile('home'));
  const noKeys = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };
  const accounts = {
    work: { env: { ...noKeys, AWS_PROFILE: 'work' } },
    home: { env: { ...noKeys, AWS_PROFILE: 'home' } },
    keys: { env: { AWS_ACCESS_KEY_ID: 'AKIAOTHER' } },
  };
  for (const [name, options] of Object.entries(accounts)) {
    expect(await box.password({}, options)).toBeUndefined();
    await box.save(name, {}, options);
  }
  for (const [name, options] of Object.entries(accounts)) await box.expectShortcut(name, {}, options);
});

test('a write is in AWS before git hears back, and a failed one is shown', async () => {
  const { box, aws } = await awsBox();
  await box.save('one');
  expect(aws.takeCalls()).toContain('CreateSecret');
  await box.expectShortcut('one');

  aws.faults.push({ action: 'PutSecretValue', error: 'EncryptionFailure' });
  const { stderr } = await box.git('approve', { username: 'ann', password: 'two' });
  expect(stderr).toMatch(/^git-credential-multi: [^\n]+\n$/);
  expect(await box.password()).toBe('one');
});

test('a command sees a remote change at once, and git sees what a command changed', async () => {
  const { box } = await awsBox();
  await box.save('one');
  await box.expectShortcut('one');
  await box.save('two', {}, { line: 'multi --backend aws --no-agent' });
  expect(await box.must('multi', ['show', 'https://h.test', '--reveal', '--backend', 'aws'])).toContain(
    'two',
  );
  await box.must('multi', ['rm', 'https://ann@h.test', '--yes', '--backend', 'aws']);
  expect(await box.password()).toBeUndefined();
});

needs(
  'gpg',
  'pinentry-tty',
  'script',
)("pinentry asks on the caller's terminal, and gpg then runs no more", async () => {
  const box = new AgentBox('multi --backend gpg --agent');
  const which = async (program) => (await box.must('sh', ['-c', `command -v ${program}`])).trim();
  const gnupg = new Gnupg(box.home, { passphrase: 'gpg phrase', pinentry: await which('pinentry-tty') });
  onTestFinished(() => gnupg.stop());
  box.script(
    'spy/gpg',
    `case "$*" in *--decrypt*) echo >>"$HOME/decrypts" ;; esac; exec "${await which('gpg')}" "$@"`,
  );
  await box.save('one');

  box.write('decrypts', '');
  box.write('request', 'protocol=https\nhost=h.test\n');
  const fill = `git -c credential.helper='${box.line}' credential fill <request >>replies`;
  const terminal = new Terminal(box, `${fill} & ${fill} & ${fill}; wait`);
  await terminal.answer('Passphrase:', 'gpg phrase\r');
  expect(await terminal.exitCode).toBe(0);
  expect(box.read('replies').match(/password=one/g)).toHaveLength(3);

  box.write('decrypts', '');
  await box.expectShortcut('one');
  expect(box.read('decrypts')).toBe('');
  await box.save('two', {}, { line: 'multi --backend gpg --no-agent' });
  expect(await box.password()).toBe('two');
});

needs('dbus-daemon', 'gnome-keyring-daemon')(
  'git clones and pushes through the agent and the keychain',
  async () => {
    const box = new AgentBox('multi --backend keychain --agent');
    const keyring = await startKeyring(box.home);
    onTestFinished(() => keyring.stop());
    Object.assign(box.env, keyring.env);
    await assertClonesAndPushes(box, box.line);
    await box.save('one');
    await box.expectShortcut('one');
  },
);

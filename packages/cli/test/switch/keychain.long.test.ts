// A default Mac: the system's config names osxkeychain, which cannot be listed.
import { needs, startGitServer, Terminal } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { fixIn, paste } from '../commands/pasting';
import { Laptop } from './rig';

const [ANN, BOB] = ['https://ann@h.test', 'https://bob@h.test'];

async function switched(...flags: string[]) {
  const box = new Laptop('osxkeychain');
  await box.credential('approve', ANN, 'one');
  await box.credential('approve', BOB, 'two');
  await box.setUp(...flags);
  box.keychainCalls();
  return box;
}

test.each([[[]], [['--agent']]])(
  'with %j a login comes over at its first use, and git saves only here',
  async (flags) => {
    const box = new Laptop('osxkeychain');
    const server = await startGitServer(box);
    const url = server.origin.replace('//', '//ann@');
    await box.credential('approve', url, server.password);
    expect(await box.setUp(...flags)).not.toContain('launcher');
    box.keychainCalls();

    expect(await box.run('git', ['ls-remote', server.url])).toMatchObject({ code: 0, stderr: '' });
    expect(await box.stored()).toEqual({ [url]: server.password });
    expect(new Set(box.keychainCalls())).toEqual(new Set(['get']));

    await box.must('git', ['ls-remote', server.url]);
    await box.credential('approve', 'https://cy@new.test', 'three');
    expect(box.keychainCalls()).not.toContain('store');
    await box.must('git', ['ls-remote', server.url]);
    expect(box.keychainCalls()).toEqual([]);
    expect(await box.warnings()).toEqual([]);
  },
);

test("the keychain's default account stays the default, whichever comes over first", async () => {
  const box = await switched();
  expect(await box.succeed(BOB)).toBe('bob:two');
  expect(await box.stored()).toEqual({ [ANN]: 'one', [BOB]: 'two' });
  expect(await box.gitGets('https://h.test')).toBe('ann:one');
});

test('token and which ask the keychain too', async () => {
  const box = await switched();
  expect(await box.multi('token h.test')).toEqual({ code: 0, stdout: 'one\n', stderr: '' });
  expect((await box.json('which bob@h.test')).answer).toMatchObject({
    username: 'bob',
    source: 'the osxkeychain helper',
  });
});

test("a new token is not overwritten by the keychain's old one", async () => {
  const box = await switched();
  await box.login(ANN, 'new');
  expect(await box.succeed('https://h.test')).toBe('ann:new');
  expect(await box.stored()).toEqual({ [ANN]: 'new' });
});

test.each([
  ['has not come over', false],
  ['has come over', true],
])('a rejected login that %s is erased in the keychain, and can be restored', async (_, isUsed) => {
  const box = await switched();
  if (isUsed) await box.succeed(ANN);
  expect(await box.credential('reject', ANN, 'one')).toMatchObject({ stderr: '' });
  expect(await box.gitGets(ANN)).toBeUndefined();
  expect(box.keychain).toEqual(['bob:two']);
  await box.must('multi', ['restore', ANN]);
  expect(await box.gitGets(ANN)).toBe('ann:one');
});

test('the rejection of another secret, or one under --no-erase, leaves the keychain alone', async () => {
  const box = await switched();
  await box.credential('reject', ANN, 'mistyped');
  await box.setUp('--no-erase');
  await box.credential('reject', ANN, 'one');
  expect(box.keychain).toEqual(['ann:one', 'bob:two']);
});

test.each([
  ['logout', false],
  ['logout', true],
  ['rm', true],
])('after %s a login does not come back (it had come over: %s)', async (command, isUsed) => {
  const box = await switched();
  if (isUsed) await box.succeed(ANN);
  await box.must('multi', [command, ANN, '--yes']);
  expect(await box.gitGets(ANN)).toBeUndefined();
  expect(box.keychain).toEqual(['bob:two']);
});

test("logout keeps the keychain's other secret for that account restorable", async () => {
  const box = await switched();
  await box.login(ANN, 'new');
  await box.must('multi', ['logout', ANN, '--yes']);
  expect(await box.gitGets(ANN)).toBeUndefined();
  await box.must('multi', ['restore', ANN]);
  expect(await box.gitGets(ANN)).toBe('ann:one');
});

test('a login stays gone if the helper ignores erase, or was away at the logout', async () => {
  const box = new Laptop('wincred');
  box.install(
    'wincred',
    `[ ! -e ~/away ] || exit 3; [ "$1" != get ] || printf 'username=ann\\npassword=one\\n'`,
  );
  await box.setUp();
  await box.credential('reject', ANN, 'one');
  expect(await box.gitGets('https://h.test')).toBeUndefined();

  expect(await box.succeed('https://g.test')).toBe('ann:one');
  box.write('away', '');
  expect(await box.multi('logout g.test --yes')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('wincred'),
  });
  await box.must('rm', ['away']);
  expect(await box.gitGets('https://g.test')).toBeUndefined();
  expect(await box.gitGets('https://other.test')).toBe('ann:one');
});

test('a token keeps the expiry that the keychain has for it, on any git', async () => {
  const box = new Laptop('osxkeychain');
  const item = {
    protocol: 'https',
    host: 'h.test',
    username: 'ann',
    password: 'one',
    password_expiry_utc: '4102444800',
  };
  box.write('keychain.json', JSON.stringify([item]));
  await box.setUp();
  await box.succeed(ANN);
  expect((await box.json('list')).entries).toMatchObject([{ expires: '2100-01-01T00:00:00.000Z' }]);
});

test('--undo --yes restores the config, and gives the keychain the logins that it can hold', async () => {
  const box = new Laptop('osxkeychain');
  const before = '[user]\n  name = Ann # me\n';
  box.write('.gitconfig', before);
  await box.credential('approve', ANN, 'one');
  await box.setUp();
  await box.login(ANN, 'new');
  await box.credential('approve', 'https://cy@g.test', 'three');
  await box.must('multi', ['add', 'https://*.corp.test', '-u', 'dee', '--password-stdin'], { input: 'four' });

  expect(await box.multi('setup --undo --yes')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('*.corp.test'),
  });
  expect(box.read('.gitconfig')).toBe(before);
  expect(box.keychain).toEqual(['ann:new', 'cy:three']);
});

needs('script')('without a yes, --undo hands nothing over, and its command does that later', async () => {
  const box = await switched();
  await box.login(ANN, 'new');
  const terminal = new Terminal(box, 'multi setup --undo');
  await terminal.answer('[Y/n]', 'n\r');
  expect(await terminal.exitCode).toBe(0);
  expect(await box.gitGets(ANN)).toBe('ann:one');
  await paste(box, fixIn(terminal.screen));
  expect(await box.gitGets(ANN)).toBe('ann:new');
});

needs('script')('at a terminal, setup shows the switch and asks once', async () => {
  const box = new Laptop('osxkeychain');
  await box.use('store');
  box.write('.git-credentials', 'https://cy:three@g.test\n');
  const terminal = new Terminal(box, 'multi setup');
  await terminal.answer('Found 1 login', '');
  await terminal.answer('[Y/n]', '\r');
  expect(await terminal.exitCode).toBe(0);
  expect(await box.stored()).toEqual({ 'https://cy@g.test': 'three' });
  expect(box.exists('.git-credentials')).toBe(true);
});

test("a file's stale copy does not hide the login that git gets from the keychain", async () => {
  const box = new Laptop('osxkeychain');
  await box.credential('approve', ANN, 'one');
  await box.use('store');
  box.write('.git-credentials', 'https://bob:two@h.test\nhttps://ann:stale@h.test\n');
  await box.setUp();
  expect([await box.gitGets('https://h.test'), await box.gitGets(BOB)]).toEqual(['ann:one', 'bob:two']);
});

test('where the keychain fails during setup, a later file is not copied, and --take-over changes nothing', async () => {
  const box = new Laptop('wincred');
  box.install(
    'wincred',
    `[ ! -e ~/away ] || exit 3; [ "$1" != get ] || printf 'username=ann\\npassword=one\\n'`,
  );
  await box.use('store');
  box.write('.git-credentials', 'https://ann:stale@h.test\n');
  box.write('away', '');
  expect((await box.json('setup --take-over')).error.reason).toBe('helper-failed');
  expect(await box.multi('setup --yes')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('wincred'),
  });
  await box.must('rm', ['away']);
  expect(await box.gitGets('https://h.test')).toBe('ann:one');
});

test("a hand-over leaves a helper's unchanged logins alone, and a host's login wipes none for a path", async () => {
  const box = new Laptop();
  await box.use('store');
  await box.config('credential.https://h.test/app.useHttpPath', 'true');
  box.write(
    '.git-credentials',
    'https://bob:two@g.test\nhttps://ann:one@h.test\nhttps://ann:path@h.test/app\n',
  );
  await box.setUp();
  await box.login(ANN, 'new');
  await box.must('multi', ['setup', '--undo', '--yes']);
  expect(box.read('.git-credentials')).toBe(
    'https://ann:path@h.test/app\nhttps://ann:new@h.test\nhttps://bob:two@g.test\n',
  );
});

test('logout does not report success while a rule still answers', async () => {
  const box = await switched();
  await box.must('multi', ['add', 'https://h.test', '-u', 'ann', '--password-stdin'], { input: 'rule' });
  expect([(await box.multi('logout h.test --yes')).code, box.keychain]).toEqual([1, ['ann:one', 'bob:two']]);
});

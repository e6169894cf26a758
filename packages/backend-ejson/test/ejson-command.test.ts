import { needs } from '@git-credential-multi/testing';
import { lstatSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { CLEAR, ed25519Pem, expectRefusal, SECRET, STORE, User } from './user';

const RULES = { 'h.test': { username: 'ann', password: SECRET } };
const TEXT = JSON.stringify(RULES, null, 2);

function withClearFile(content: string | Buffer = TEXT, name = CLEAR) {
  const user = new User();
  user.write('.ssh/id_ed25519', ed25519Pem());
  user.write(name, content, 0o644);
  return user;
}

test('-e, -l and -d work on the default files, with progress on stderr only', async () => {
  const user = withClearFile();
  const state = () =>
    [CLEAR, STORE].map((name) => user.exists(name) && statSync(user.path(name)).mode & 0o777);
  const progress = (verb: string) => ({ code: 0, stdout: '', stderr: expect.stringContaining(verb) });
  expect(await user.run('ejson', ['-e'], { cwd: 'tmp' })).toEqual(progress('encrypted'));
  expect(state()).toEqual([false, 0o600]);
  await user.expectOpens();
  expect(JSON.parse(await user.must('ejson', ['-l'], { cwd: 'tmp' }))).toMatchObject(RULES);
  expect(await user.run('ejson', ['-d'], { cwd: 'tmp' })).toEqual(progress('decrypted'));
  expect(state()).toEqual([0o600, false]);
  expect(JSON.parse(user.read(CLEAR))).toMatchObject(RULES);
});

test('a named file gains and loses .enc, or else gains .json', async () => {
  const user = withClearFile(TEXT, 'dir/my file');
  user.write('key', ed25519Pem());
  await user.must('ejson', ['-k=~/key', '-e', 'dir/my file']);
  expect(readdirSync(user.path('dir'))).toEqual(['my file.enc']);
  await user.must('mv', ['dir/my file.enc', 'dir/store']);
  expectRefusal(await user.run('ejson', ['-d', 'dir/store']), 'no key here opens', 2);
  await user.must('ejson', ['dir/store', '-d', '-k', 'key']);
  expect(readdirSync(user.path('dir'))).toEqual(['store.json']);
});

test('wrong usage exits 1, and a failure 2', async () => {
  const user = new User();
  for (const args of [[], ['-e', '-d'], ['-l', 'a', 'b'], ['-x'], ['-l', '-k']]) {
    expect(await user.run('ejson', args)).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('Usage: ejson'),
    });
  }
  for (const flag of ['-e', '-d', '-l']) expectRefusal(await user.run('ejson', [flag]), 'does not exist', 2);
});

test('plain JSON is refused as a store, with the way to encrypt it', async () => {
  const user = withClearFile();
  for (const flag of ['-l', '-d']) expectRefusal(await user.run('ejson', [flag, CLEAR]), 'plain JSON', 2);
  expectRefusal(await user.store(['-f', CLEAR]), /plain JSON.*"ejson -e"/);
  expect(user.read(CLEAR)).toBe(TEXT);
});

test('a file that is in the way is replaced only with --force', async () => {
  const user = withClearFile();
  await user.store([], { password: 'stored' });
  const stored = user.bytes();
  for (const flag of ['-e', '-d'])
    expectRefusal(await user.run('ejson', [flag]), /exists already.*--force/, 2);
  expect([user.read(CLEAR), user.bytes()]).toEqual([TEXT, stored]);
  await user.must('ejson', ['-e', '--force']);
  await user.expectOpens();
  user.write(CLEAR, 'old', 0o644);
  await user.must('ejson', ['-d', '--force']);
  expect([user.read(CLEAR), statSync(user.path(CLEAR)).mode & 0o777]).toEqual([
    expect.stringContaining(SECRET),
    0o600,
  ]);
});

test('-d then -e loses nothing: logins, erased entries, unknown fields, bytes that are not UTF-8', async () => {
  const user = withClearFile('{ "r.test": { "password": "p", "note": "mine" }, "$later": [1] } // why');
  await user.must('ejson', ['-e']);
  await user.store([], { password: 'a\udcfcb' });
  await user.store([], { host: 'gone.test' });
  await user.helper(['--no-agent', 'erase'], { host: 'gone.test' });
  const before = await user.must('ejson', ['-l']);
  for (const kept of ['"mine"', '$later', '// why', '$erased', 'a\\udcfcb']) expect(before).toContain(kept);
  await user.must('ejson', ['-d']);
  await user.must('ejson', ['-e']);
  expect(await user.must('ejson', ['-l'])).toBe(before);
  expect(readdirSync(user.path('.config/git-credential-multi/ejson'))).toEqual([]);
});

test('a symlinked store is one again after -d and -e', async () => {
  const user = withClearFile();
  mkdirSync(user.path('dotfiles'));
  symlinkSync('dotfiles/store', user.path(STORE));
  for (const flag of ['-e', '-d', '-e']) await user.must('ejson', [flag]);
  expect(lstatSync(user.path(STORE)).isSymbolicLink()).toBe(true);
  await user.expectOpens(['-f', 'dotfiles/store']);
});

needs('ssh-keygen')('the source stays until the result was read back', async () => {
  const user = new User();
  await user.lockedKey();
  user.write(CLEAR, TEXT);
  expectRefusal(await user.run('ejson', ['-e']), 'needs a passphrase', 2);
  expect([user.read(CLEAR), user.exists(STORE)]).toEqual([TEXT, false]);
  for (const flag of ['-e', '-d', '-e']) {
    await user.must('ejson', [flag], user.askpass());
    expect(user.prompts()).toEqual([expect.stringMatching(/^Enter passphrase/)]);
  }
});

test('on a full disk the source stays, and no part of the result', async () => {
  const user = withClearFile(JSON.stringify({ 'h.test': { password: SECRET.repeat(500) } }));
  const full = (flag: string) => user.run('sh', ['-c', `ulimit -f 1; exec ejson ${flag}`]);
  const files = () => readdirSync(user.home).filter((name) => name.startsWith(CLEAR));
  expectRefusal(await full('-e'), 'cannot write', 2);
  expect(files()).toEqual([CLEAR]);
  await user.must('ejson', ['-e']);
  expectRefusal(await full('-d'), 'cannot write', 2);
  expect(files()).toEqual([STORE]);
});

describe('hand-edited JSON', () => {
  const loose = `// mine\r\n{\r\n "h.test": { /* work */ "username": "ann", "password": "${SECRET}", },\r\n}\r\n`;
  test.each([
    ['UTF-8 with a BOM', Buffer.from(`\ufeff${loose}`)],
    ['UTF-16', Buffer.from(`\ufeff${loose}`, 'utf16le')],
  ])('is read with CRLF, comments and trailing commas, in %s', async (_, bytes) => {
    const user = withClearFile(bytes);
    await user.must('ejson', ['-e']);
    await user.expectOpens();
  });

  test.each([
    [`{\n "h.test": { "password": ${SECRET} }}`, 'line 2, column 26: this is not valid JSON'],
    [`{"h.test": { "password": "${SECRET}" },\n"h.test": {}}`, 'line 2, column 1: this is a duplicate key'],
    [`{"h.test": {\n"password": ["${SECRET}"] }}`, 'line 2, column 13: this value must be a string'],
    [`{"$multi": { "recipients": ["${SECRET}"] }}`, '$multi.recipients must be a list of public keys'],
  ])('is refused with its place, and kept: %j', async (text, message) => {
    const user = withClearFile(text);
    expectRefusal(await user.run('ejson', ['-e']), message, 2);
    expect([user.read(CLEAR), user.exists(STORE)]).toEqual([text, false]);
  });

  needs('age', 'ssh-keygen')('that went into a store with a mistake can be mended', async () => {
    const user = new User();
    await user.must('age', ['-R', `${await user.sshKey()}.pub`, '-o', STORE], { input: TEXT.slice(0, -1) });
    expectRefusal(await user.get(), /line 6, column 1: .*"ejson -d"/);
    await user.must('ejson', ['-d']);
    user.write(CLEAR, `${user.read(CLEAR)}}`);
    await user.must('ejson', ['-e']);
    await user.expectOpens();
  });

  needs('age', 'ssh-keygen')(
    'is mended by the quoted commands in a store with any name and key',
    async () => {
      const user = new User();
      const [store, key] = ["bob's store", await user.sshKey('my key')];
      await user.must('age', ['-R', `${key}.pub`, '-o', store], { input: TEXT.slice(0, -1) });
      const flags = ['-f', store, '-k', key];
      const [, open] = /"(ejson .*)"/.exec((await user.get(flags)).stderr);
      const [, close] = /until you run "(.*)"/.exec((await user.run('sh', ['-c', open])).stderr);
      const clear = `${store}.json`;
      user.write(clear, `${user.read(clear)}}`);
      await user.must('sh', ['-c', close]);
      await user.expectOpens(flags);
      expect([user.exists(STORE), user.exists(clear)]).toEqual([false, false]);
    },
  );
});

test('the advice for a store that is in the way imports that file into that store', async () => {
  const user = new User();
  await user.store(['-f', 'my work.enc']);
  user.write('my work', '{"https://new.test": {"username": "u", "password": "p"}}');
  const [, command] = /with "(.*)"/.exec((await user.run('ejson', ['-e', 'my work'])).stderr);
  await user.must('sh', ['-c', command]);
  expect(await user.must('ejson', ['-l', 'my work.enc'])).toMatch(/h\.test.*new\.test/s);
  expect(user.exists(STORE)).toBe(false);
});

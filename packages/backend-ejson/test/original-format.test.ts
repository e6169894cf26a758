import { needs } from '@git-credential-multi/testing';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { CLEAR, ed25519Pem, expectRefusal, PASSPHRASE, rsaPem, SECRET, SILENT, STORE, User } from './user';

const NodeRSA = createRequire(import.meta.url)('node-rsa');

/** A user of the original tool, whose store node-rsa wrote as that tool has it do. */
function withOriginalStore(json: string, bits = 2048, key = '.ssh/id_rsa') {
  const user = new User();
  user.write(key, rsaPem(bits));
  const rsa = new NodeRSA(rsaPem(bits), 'pkcs1-private-pem');
  user.write(STORE, rsa.encrypt(Buffer.from(json)));
  return { user, readAsOriginal: () => JSON.parse(rsa.decrypt(user.bytes()).toString()) };
}

// Of any three cuts in a row through these characters, some fall inside one.
const RULES = { 'h.test': { username: 'ann', password: SECRET, note: '€'.repeat(500) } };
const TEXT = JSON.stringify(RULES, null, 2);

test.each([2048, 3072, 4096])('reads and writes what node-rsa does, with %i bits', async (bits) => {
  const { user, readAsOriginal } = withOriginalStore(TEXT, bits);
  await user.expectOpens();
  expect(await user.store([], { host: 'other.test' })).toMatchObject(SILENT);
  expect(readAsOriginal()).toEqual({
    ...RULES,
    'https://ann@other.test': expect.objectContaining({ password: SECRET }),
  });
});

test('git-credential-ejson takes the original options, and keeps the format', async () => {
  const text = TEXT.replace('h.test', 'https://h.test');
  const { user, readAsOriginal } = withOriginalStore(text, 2048, 'my key');
  const helper = `credential.helper=ejson -k "~/my key" -f=${user.path(STORE)}`;
  const git = (operation: string, more = '') =>
    user.must('git', ['-c', helper, 'credential', operation], { input: `url=https://h.test\n${more}` });
  expect(await git('fill')).toContain(`username=ann\npassword=${SECRET}\n`);
  await git('approve', 'username=ann\npassword=new\n');
  expect(readAsOriginal()['https://h.test']).toMatchObject({ ...RULES['h.test'], password: 'new' });
  await git('reject', 'username=ann\npassword=new\n');
  expect(Object.keys(readAsOriginal())).toEqual(['$multi']);
});

test('ejson -d gives the exact bytes, and -e the same format, even beside another key', async () => {
  const text = JSON.stringify(RULES, null, '\t');
  const { user, readAsOriginal } = withOriginalStore(text);
  user.write('.ssh/id_ed25519', ed25519Pem());
  await user.must('ejson', ['-d']);
  expect(user.read(CLEAR)).toBe(text);
  await user.must('ejson', ['-e']);
  expect(readAsOriginal()).toEqual(RULES);
});

test('ejson -e asks for the key that the file came from, and does not change the format', async () => {
  const { user, readAsOriginal } = withOriginalStore(TEXT, 2048, 'key');
  await user.must('ejson', ['-k', 'key', '-d']);
  expectRefusal(await user.run('ejson', ['-e']), /came from the original format.* -k/, 2);
  await user.must('ejson', ['-k', 'key', '-e']);
  expect(readAsOriginal()).toEqual(RULES);
});

needs('ssh-keygen')('a recipient planted in a store of this format gets nothing', async () => {
  const stranger = new User();
  const recipients = [stranger.read(`${await stranger.sshKey()}.pub`).trim()];
  const { user, readAsOriginal } = withOriginalStore(JSON.stringify({ ...RULES, $multi: { recipients } }));
  await user.must('ejson', ['-d']);
  await user.must('ejson', ['-e']);
  expect(readAsOriginal()).toEqual(RULES);
});

test('a mistake in the stored JSON is placed, and can be mended', async () => {
  const { user } = withOriginalStore(
    `{\n"h.test": { "username": "ann", "password": "${SECRET}", "n": nil }}`,
  );
  expectRefusal(await user.get(), /line 2, column 64: .*"ejson -d"/);
  await user.must('ejson', ['-d']);
  user.write(CLEAR, user.read(CLEAR).replace('nil', '""'));
  await user.must('ejson', ['-e']);
  await user.expectOpens();
});

test('a store that is cut short, changed or for another key is refused and left alone', async () => {
  const { user } = withOriginalStore(TEXT);
  const good = user.bytes();
  const flipped = (at: number) => Buffer.from(good.map((byte, i) => (i === at ? byte ^ 1 : byte)));
  const cases: [Buffer, RegExp][] = [
    [good.subarray(0, -1), /no key here opens .* damaged, or it is in the original format/],
    [good.subarray(0, -256), /cannot read .* line \d+/],
    [flipped(100), /no key here opens/],
    [flipped(300), /is damaged: its contents were changed/],
  ];
  for (const [bytes, message] of cases) {
    user.write(STORE, bytes);
    expectRefusal(await user.store([], { password: 'new' }), message);
    expect(user.bytes()).toEqual(bytes);
  }
});

needs('ssh-keygen')('it still opens once the key has a passphrase and OpenSSH’s format', async () => {
  const { user } = withOriginalStore(TEXT);
  await user.rsaKey('.ssh/id_rsa', '-N', PASSPHRASE);
  const refused = await user.get();
  expectRefusal(refused, 'needs a passphrase');
  // ssh-agent cannot decrypt this format.
  expect(refused.stderr).not.toContain('ssh-add');
  await user.expectOpens([], user.askpass());
});

needs('age')('an upgrade makes an age file for the same key, and keeps the old one', async () => {
  const { user } = withOriginalStore(TEXT);
  const old = user.bytes();
  user.write(`${STORE}.bak`, 'an earlier backup');
  expect(await user.must('multi', ['upgrade'])).toContain(user.path(`${STORE}.bak2`));
  expect([user.read(`${STORE}.bak`), user.bytes(`${STORE}.bak2`)]).toEqual(['an earlier backup', old]);
  expect(JSON.parse(await user.must('age', ['-d', '-i', '.ssh/id_rsa', STORE]))).toMatchObject(RULES);
  expect(await user.open('.ssh/id_rsa').upgrade?.()).toBeUndefined();
});

test('a key that is too short for age serves in this format, and an upgrade takes another', async () => {
  const { user } = withOriginalStore(TEXT, 1024, 'short');
  const stored = user.bytes();
  const refused = await user.run('multi', ['upgrade', '-k', 'short']);
  expect([refused.stderr, user.bytes()]).toEqual([expect.stringContaining('under 2048 bits'), stored]);
  await user.must('multi', ['upgrade', '-k', 'short', '-k', user.write('new', ed25519Pem())]);
  await user.expectOpens(['-k', 'new']);
});

test('whatever JSON the original tool takes is read as it reads it, and a write keeps it', async () => {
  const text = `{ "_comment": "x", "old.test": null, "list": [1], "https://ann@new.test": "to do",
    "h.test": { "password": "hidden" },
    "h.test": { "username": "bob", "username": "ann", "password": ["${SECRET}"], "scopes": ["a"], "more": { "a": null } } }`;
  const { user, readAsOriginal } = withOriginalStore(text);
  expect((await user.get()).reply).toEqual({ username: 'ann', password: SECRET });
  await user.must('ejson', ['-d']);
  await user.must('ejson', ['-e']);
  expect(await user.store([], { host: 'new.test' })).toMatchObject(SILENT);
  const shadowed = [
    { 'h.test': { password: 'hidden' } },
    { 'h.test': { username: 'bob' } },
    { 'https://ann@new.test': 'to do' },
  ];
  expect(readAsOriginal()).toEqual({
    ...JSON.parse(text),
    'https://ann@new.test': expect.objectContaining({ password: SECRET }),
    $multi: { version: 1, shadowed },
  });
  await user.must('multi', ['upgrade']);
  await user.expectOpens();
  expect(await user.must('ejson', ['-l'])).toContain('"_comment": "x"');
});

test.each(['null', '[1]'])(
  'a store that is only %s is empty, as it is to the original tool',
  async (text) => {
    const { user, readAsOriginal } = withOriginalStore(text);
    await user.expectRoundTrip();
    expect(readAsOriginal().$multi.shadowed).toEqual([JSON.parse(text)]);
  },
);

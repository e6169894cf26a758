import { expect, test } from 'vitest';
import { sandboxWith } from './store-file';

const ANN = { username: 'ann', password: 'secret' };
const NEW_GIT = { 'capability[]': ['authtype', 'state'] };

test.each([
  [[], [7]],
  [['--keep-erased', '30'], [30]],
  [['--keep-erased', '0'], []],
])('after an erase with %j, the token is restorable for %j days', async (flags, days) => {
  const { box, store, erased } = await sandboxWith({ 'h.test': ANN });
  expect(await box.helper([...flags, 'erase'], ANN)).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringMatching(days.length ? /"multi restore h.test --backend ejson"\n$/ : /for good\n$/),
  });
  expect((await store.read('h.test')).size).toBe(days.length);
  expect(
    (await erased()).map(({ entry, erasedAt, until }) => [entry, (until - erasedAt) / 86_400_000]),
  ).toEqual(days.map((count) => [ANN, count]));
});

test.each([
  ['--no-erase', 'new'],
  ['--read-only', 'secret'],
])('%s ignores an erase, and after a store the password is %j', async (flag, password) => {
  const { box, bytes } = await sandboxWith({ 'h.test': ANN });
  const before = bytes();
  expect(await box.helper([flag, 'erase'], ANN)).toMatchObject({ code: 0, stderr: '' });
  expect(bytes()).toBe(before);
  expect(await box.helper([flag, 'store'], { ...ANN, password: 'new' })).toMatchObject({
    code: 0,
    stderr: '',
  });
  expect((await box.helper(['get'], {})).stdout).toContain(`password=${password}\n`);
});

test('capability lists what the helper speaks, and an unknown operation is ignored', async () => {
  const { box } = await sandboxWith();
  expect(await box.helper(['capability'])).toMatchObject({
    code: 0,
    stdout: 'version 0\ncapability authtype\ncapability state\n',
    stderr: '',
  });
  expect(await box.helper(['later'])).toMatchObject({ code: 0, stdout: '', stderr: '' });
});

test('a token comes back after its capabilities, and its state spares the next store from opening the file', async () => {
  const { box } = await sandboxWith();
  const token = { authtype: 'Bearer', credential: 'token', password_expiry_utc: '9999999999' };
  await box.helper(['store'], { ...NEW_GIT, ...token });
  await box.helper(['store'], { ...NEW_GIT, ...token, credential: 'brief', ephemeral: '1' });
  expect((await box.helper(['get'])).stdout).toBe('');
  const { stdout, reply } = await box.helper(['get'], NEW_GIT);
  expect(stdout).toMatch(
    /^capability\[]=authtype\ncapability\[]=state\nauthtype=Bearer\ncredential=token\npassword_expiry_utc=9{10}\nstate\[]=multi:.*\n$/,
  );
  box.write('.credentials.json.enc', 'damaged');
  expect(await box.helper(['store'], reply)).toMatchObject({ code: 0, stderr: '' });
});

test('--fallback gives the next entry after a 401, and then nothing', async () => {
  const { box, erased } = await sandboxWith({
    'https://h.test': { username: 'ci', password: 'bad' },
    'h.test': ANN,
  });
  const get = async ({ username, 'state[]': state } = {}) =>
    (await box.helper(['--fallback', 'get'], { ...NEW_GIT, username, 'state[]': state })).reply;
  const first = await get();
  expect(first).toMatchObject({ password: 'bad', continue: '1' });
  const second = await get(first);
  expect(second).toMatchObject({ ...ANN, continue: '1' });
  expect(await get(second)).toEqual({});
  expect((await erased()).map(({ key }) => key)).toEqual(['h.test', 'https://h.test']);
});

test('MULTI_TRACE=1 explains each step, and shows no secret', async () => {
  const { box } = await sandboxWith();
  const env = { MULTI_TRACE: '1' };
  const secrets = {
    username: 'MARKED_0123456789abcdefghij',
    password: 'MARKED-p',
    credential: 'MARKED-c',
    oauth_refresh_token: 'MARKED-r',
  };
  const fields = { ...NEW_GIT, ...secrets, authtype: 'Bearer' };
  const got = { ...NEW_GIT, username: secrets.username };
  const traces = [];
  for (const [operation, request] of [
    ['store', fields],
    ['get', got],
    ['store', { ...fields, password: 'MARKED\rp' }],
    ['get', { url: 'https://ann:MARKED@h.test' }],
    ['erase', fields],
  ]) {
    const { stdout, stderr } = await box.helper([operation], request, { env });
    expect(stdout).not.toContain('trace');
    traces.push(stderr);
  }
  expect(traces.join('')).not.toContain('MARKED');
  expect(traces).toEqual(
    [
      'trace: written\n',
      'trace: https://********@h.test answers with username, authtype, credential, oauth_refresh_token\n',
      'nothing was saved',
      'trace: no entry answers\n',
      'trace: erasing https://********@h.test\n',
    ].map((line) => expect.stringContaining(line)),
  );
});

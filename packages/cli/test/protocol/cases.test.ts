import { expect, test } from 'vitest';
import { sandboxWith } from './store-file';

const ANN = { username: 'ann', password: 'secret' };
const SILENT = { code: 0, stdout: '', stderr: '' };

test.each(['grün£=1', 'a\udcfcb', '  spaces\t '])(
  'the password %j comes back unchanged',
  async (password) => {
    const { box } = await sandboxWith();
    expect(await box.helper(['store'], { username: 'a@corp.test', password })).toMatchObject(SILENT);
    expect(await box.helper(['get'], { username: 'a@corp.test' })).toMatchObject({
      ...SILENT,
      stdout: `username=a@corp.test\npassword=${password}\n`,
    });
  },
);

test('newer and unknown attributes get an ordinary answer', async () => {
  const { box } = await sandboxWith({ 'h.test': ANN });
  const fields = { 'capability[]': ['authtype', 'later'], 'wwwauth[]': 'Basic realm="x"', later: '1' };
  expect(await box.helper(['get'], fields)).toMatchObject({
    ...SILENT,
    stdout: 'username=ann\npassword=secret\n',
  });
});

test("a CR in a username does not reach another host's password", async () => {
  const { box } = await sandboxWith({ 'h.test': ANN });
  expect(await box.helper(['get'], { host: 'evil.test', username: 'x\rhost=h.test' })).toMatchObject(SILENT);
});

test('a request without a host gets nothing and erases nothing', async () => {
  const { box, bytes } = await sandboxWith({ 'h.test': ANN });
  const before = bytes();
  for (const operation of ['get', 'erase'])
    expect(await box.helper([operation], { host: undefined })).toMatchObject(SILENT);
  expect(bytes()).toBe(before);
});

test('only the default port equals none', async () => {
  const { box } = await sandboxWith();
  await box.helper(['store'], { ...ANN, host: 'h.test:3000' });
  expect(await box.helper(['get'])).toMatchObject(SILENT);
  await box.helper(['store'], { ...ANN, password: 'plain' });
  expect((await box.helper(['get'], { host: 'h.test:443' })).reply.password).toBe('plain');
});

test("neither a second user nor a late erase takes the first user's password", async () => {
  const { box } = await sandboxWith();
  await box.helper(['store'], ANN);
  await box.helper(['store'], { username: 'bob', password: 'other' });
  await box.helper(['erase'], { ...ANN, password: 'old' });
  expect((await box.helper(['get'], { username: 'ann' })).reply).toEqual(ANN);
});

test('an expired token gives only its username and refresh token', async () => {
  const { box } = await sandboxWith();
  await box.helper(['store'], { ...ANN, password_expiry_utc: '1000', oauth_refresh_token: 'refresh' });
  expect((await box.helper(['get'])).reply).toEqual({ username: 'ann', oauth_refresh_token: 'refresh' });
});

test('the same store twice writes once', async () => {
  const { box, bytes } = await sandboxWith();
  await box.helper(['store'], ANN);
  const written = bytes();
  expect(await box.helper(['store'], ANN)).toMatchObject(SILENT);
  expect(bytes()).toBe(written);
});

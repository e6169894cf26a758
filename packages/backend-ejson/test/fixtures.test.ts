import { needs } from '@git-credential-multi/testing';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SILENT, STORE, User } from './user';

const KEYS = ['ed25519', 'rsa', 'ecdsa', 'x25519', 'post-quantum'];
const RULES = {
  'h.test': { username: 'ann', password: 'rule-pässword', note: 'an unknown field' },
  'h.test:8080': { username: 'ci', password: 'port-password' },
  'https://h.test/acme': { username: 'ann-at-acme', password: 'path-password' },
  '*.corp.test': { authtype: 'Bearer', credential: 'wildcard-token' },
};

function withFixture(name: string) {
  const user = new User();
  const fixture = (...path: string[]) => readFileSync(join(__dirname, 'fixtures', ...path));
  user.write(STORE, fixture(name));
  for (const key of KEYS) user.write(key, fixture('throwaway-keys', key));
  return user;
}

test.each(KEYS)('version 1 of the age format opens with the %s key', async (key) => {
  const { reply } = await withFixture('age-version-1.enc').get(['-k', key], { host: 'login.test' });
  expect(reply).toEqual({ username: 'bob', password: 'a\udcfcb', oauth_refresh_token: 'refresh-token' });
});

needs('ssh-agent')('version 1 of the age format opens through ssh-agent', async () => {
  const user = withFixture('age-version-1.enc');
  await user.startSshAgent();
  for (const key of ['ed25519', 'rsa']) {
    await user.sshAdd('-D');
    await user.sshAdd(key);
    expect((await user.get()).reply.password).toBe('rule-pässword');
  }
});

test('a write keeps all that version 1 of the age format holds', async () => {
  const user = withFixture('age-version-1.enc');
  const keys = KEYS.flatMap((key) => ['-k', key]);
  const contents = async () => JSON.parse(await user.must('ejson', [...keys, '-l']));
  const before = await contents();
  expect(before).toMatchObject({ ...RULES, $later: { kept: true }, $multi: { comments: ['// A comment.'] } });
  expect([...(await user.open('x25519').read('gone.test')).values()]).toMatchObject([
    { password: 'erased-password' },
  ]);
  expect(await user.store(keys, { host: 'new.test' })).toMatchObject(SILENT);
  expect(await contents()).toEqual({ ...before, 'https://ann@new.test': expect.anything() });
});

test('a store of the original tool opens', async () => {
  const user = withFixture('original.enc');
  expect(JSON.parse(await user.must('ejson', ['-k', 'rsa', '-l']))).toEqual(RULES);
  expect((await user.get(['-k', 'rsa'], { host: 'h.test:8080' })).reply).toEqual(RULES['h.test:8080']);
});

import { needs } from '@git-credential-multi/testing';
import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ed25519Pem, STORE, User } from './user';

const finding = (level: string, message: string, fix?: string) => ({
  level,
  message: expect.stringContaining(message),
  ...(fix && { fix: expect.stringContaining(fix) }),
});

test('a check tells a store that is to come, one that opens and one that does not', async () => {
  const user = new User();
  const key = user.write('key', ed25519Pem());
  expect(await user.open(key).check()).toEqual([finding('ok', `it will open with ${key}`)]);
  expect(await user.open('absent').check()).toEqual([finding('error', 'does not exist', '-k')]);
  expect(user.exists(STORE)).toBe(false);

  await user.store(['-k', key]);
  chmodSync(key, 0o644);
  expect(await user.open(key).check()).toEqual([
    finding('ok', `opens with ${key}`),
    finding('warning', `other users have access to ${key}`, 'chmod 600'),
  ]);
  expect(await user.open('absent').check()).toEqual([
    finding('error', 'opens with ssh-ed25519 SHA256:', '-k'),
  ]);
});

needs('ssh-keygen')('a check asks for no passphrase', async () => {
  const user = new User();
  const key = await user.lockedKey();
  await user.store();
  expect(await user.open(key).check()).toEqual([finding('ok', 'after its passphrase')]);
});

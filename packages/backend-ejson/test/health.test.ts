import { needs } from '@git-credential-multi/testing';
import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ed25519Pem, STORE, User } from './user';

const finding = (id: string, level: string, message: string, fix?: unknown) =>
  expect.objectContaining({
    id,
    level,
    message: expect.stringContaining(message),
    ...(fix && { fixes: expect.arrayContaining([fix]) }),
  });

test('a check tells a store that is to come, one that opens and one that does not', async () => {
  const user = new User();
  const key = user.write('key', ed25519Pem());
  expect(await user.open(key).check()).toEqual([finding('no-store-yet', 'ok', `it will open with ${key}`)]);
  expect(await user.open('absent').check()).toEqual([
    finding('bad-key', 'error', 'does not exist', expect.stringContaining('-k')),
  ]);
  expect(user.exists(STORE)).toBe(false);

  await user.store(['-k', key]);
  chmodSync(key, 0o644);
  expect(await user.open(key).check()).toEqual([
    finding('store-opens', 'ok', `opens with ${key}`),
    finding('loose-mode', 'warning', `other users have access to ${key}`, { run: ['chmod', '600', key] }),
  ]);
  expect(await user.open('absent').check()).toEqual([
    finding('no-key', 'error', 'opens with ssh-ed25519 SHA256:', expect.stringContaining('-k')),
  ]);
});

needs('ssh-keygen')('a check asks for no passphrase', async () => {
  const user = new User();
  const key = await user.lockedKey();
  await user.store();
  expect(await user.open(key).check()).toEqual([finding('needs-passphrase', 'ok', 'after its passphrase')]);
});

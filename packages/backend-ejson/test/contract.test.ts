import { backendContract } from '@git-credential-multi/core/contract';
import { test } from 'vitest';
import { ed25519Pem, STORE, User } from './user';

backendContract(test, () => {
  const user = new User();
  user.write('key', ed25519Pem());
  return {
    open: () => user.open('key'),
    revision: () => user.exists(STORE) && user.bytes(),
    damage: () => void user.write(STORE, user.bytes().subarray(0, -1)),
  };
});

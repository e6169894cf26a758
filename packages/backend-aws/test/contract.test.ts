import { backendContract } from '@git-credential-multi/core/contract';
import { test } from 'vitest';
import { NAME, setUp } from './setup';

backendContract(test, async () => {
  const { server, account, open } = await setUp();
  return {
    open,
    revision: () => server.calls.filter(({ action }) => !/Get|List/.test(action)).length,
    damage: () => account.edit(NAME, '{"h.test": {"password": "cut sh'),
  };
});

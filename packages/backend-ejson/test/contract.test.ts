import { backendContract } from '@git-credential-multi/core/contract';
import { Sandbox } from '@git-credential-multi/testing';
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'vitest';
import backend from '../src/backend';

backendContract(test, () => {
  const box = new Sandbox();
  const key = box.write(
    'key',
    generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }),
  );
  const file = box.path('store');
  const context = {
    configDir: box.path('config'),
    warn() {},
    trace() {},
    askPassphrase: () => Promise.reject(new Error('asked')),
  };
  return {
    open: () => backend.open({ file, key: [key] }, context),
    revision: () => box.exists('store') && readFileSync(file),
    damage: () => writeFileSync(file, readFileSync(file).subarray(0, -1)),
  };
});

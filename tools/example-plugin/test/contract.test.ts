import { backendContract } from '@git-credential-multi/core/contract';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import backend from '../src/backend';

backendContract(test, () => {
  const dir = mkdtempSync(join(tmpdir(), 'ramdisk-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = join(dir, 'git-credentials.json');
  const context = { configDir: dir, warn() {}, trace() {}, askPassphrase: async () => '' };
  return {
    open: () => backend.open({ dir }, context),
    revision() {
      const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
      return [stats?.ino, stats?.mtimeNs];
    },
    damage: () => writeFileSync(file, 'not JSON'),
  };
});

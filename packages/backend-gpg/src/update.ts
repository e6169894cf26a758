import { type Change, withLock } from '@git-credential-multi/core';
import { realPath } from '@git-credential-multi/core/internal';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { commit } from './commit';
import { hostFolder, sameSnapshot, takeSnapshot } from './folders';
import { mapFewAtOnce } from './parallel';
import { planSteps } from './plan';
import { recipientFinder } from './recipients';
import type { Parts } from './store';
import { type HostWrite, withSweep, writeHost } from './write';

/** The lock stays out of the store, which is often a repository or a synced folder. */
function lockPath({ root, context }: Parts): string {
  const digest = createHash('sha256').update(realPath(root)).digest('hex');
  return join(context.configDir, 'locks', `gpg-${digest.slice(0, 16)}`);
}

export async function update(parts: Parts, hosts: readonly string[], change: Change): Promise<void> {
  const { root, reader, context } = parts;
  const recipientsOf = recipientFinder(parts);
  const prepare = async (host: string): Promise<HostWrite> => {
    const state = await reader.read(host);
    const steps = planSteps(host, state, change(state.entries, host));
    const files = await mapFewAtOnce(steps, async ({ name, plaintext }) => {
      if (!plaintext) return { name };
      const { ids } = await recipientsOf(hostFolder(root, host));
      return { name, ciphertext: await (await parts.cipher()).encrypt(plaintext, ids) };
    });
    return { host, before: state.snapshot, files };
  };

  // Prompts and encryption come before the lock, so other writers wait for neither.
  const prepared = (await mapFewAtOnce(new Set(hosts), prepare)).filter(({ files }) => files.length);
  if (!prepared.length) return;
  const writeAll = async (): Promise<void> => {
    const written: string[] = [];
    try {
      for (const early of prepared) {
        const { host, before } = early;
        const write = sameSnapshot(before, takeSnapshot(root, host)) ? early : await prepare(host);
        if (!write.files.length) continue;
        await writeHost(root, write);
        written.push(host);
      }
    } finally {
      await commit(root, written, context);
    }
  };
  const lock = lockPath(parts);
  await withLock(lock, () => withSweep(root, `${lock}.writing`, writeAll));
}

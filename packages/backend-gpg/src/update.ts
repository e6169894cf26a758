import { type Change, type Entries, withLock } from '@git-credential-multi/core';
import { lockPath, mapFewAtOnce, markSeen, realPath, sameEntry } from '@git-credential-multi/core/kit';
import { isAbsolute } from 'node:path';
import { type Approvals, assertApproved, findRemovals } from './approvals';
import { commit } from './commit';
import { hostFolder, sameSnapshot, takeSnapshot } from './folders';
import { formatContents } from './format';
import { newName } from './names';
import type { Parts } from './parts';
import type { HostState } from './reader';
import { recipientFinder } from './recipients';
import { type HostWrite, withSweep, writeHost } from './write';

const FIRST_ALONE = { firstAlone: true };

export async function update(parts: Parts, hosts: readonly string[], change: Change): Promise<void> {
  const { root, reader, context } = parts;
  const recipientsOf = recipientFinder(parts);
  let approvals: Promise<Approvals> | undefined;
  const approvedIdsOf = async (folder: string): Promise<readonly string[]> => {
    const list = await recipientsOf(folder);
    // A flag or a variable is the user's own choice on this machine.
    if (!isAbsolute(list.source)) return list.ids;
    approvals ??= findRemovals(
      parts,
      hosts.map((host) => hostFolder(root, host)),
      { save: true },
    );
    assertApproved(parts, await approvals, folder, list);
    return list.ids;
  };
  const prepare = async (host: string): Promise<HostWrite> => {
    const state = await reader.read(host);
    const steps = planSteps(host, state, change(state.entries, host));
    const files = await mapFewAtOnce(
      steps,
      async ({ name, plaintext }) => {
        if (!plaintext) return { name };
        const ids = await approvedIdsOf(hostFolder(root, host));
        return { name, ciphertext: await (await parts.cipher()).encrypt(plaintext, ids) };
      },
      FIRST_ALONE,
    );
    return { host, before: state.snapshot, files };
  };

  // Prompts and encryption come before the lock, so other writers wait for neither.
  const prepared = (await mapFewAtOnce(new Set(hosts), prepare, FIRST_ALONE)).filter(
    ({ files }) => files.length,
  );
  if (!prepared.length) return;
  const written: string[] = [];
  const writeAll = async (): Promise<void> => {
    for (const early of prepared) {
      const { host, before } = early;
      const write = sameSnapshot(before, takeSnapshot(root, host)) ? early : await prepare(host);
      if (!write.files.length) continue;
      await writeHost(root, write);
      markSeen(context, root);
      written.push(host);
    }
  };
  // The lock stays out of the store, which is often a repository or a synced folder.
  const lock = lockPath(context.configDir, 'gpg', realPath(root));
  try {
    await withLock(lock, () => withSweep(root, `${lock}.writing`, writeAll));
  } finally {
    // The commit runs git's hooks. A hook that pushes may have to write to this store, so the lock is released first.
    await commit(root, written, context);
  }
}

/** One file to write, or without `plaintext` to remove. */
export interface Step {
  readonly name: string;
  readonly plaintext?: Buffer;
}

/**
 * The steps from a host's files to `next`. New files come first and removals last, so a crash between any two
 * leaves every secret in some file: an erased entry has its copy before its own file goes.
 */
export function planSteps(host: string, { snapshot, files }: HostState, next: Entries): Step[] {
  const taken = new Set([...snapshot.keys()].map((name) => name.toLowerCase()));
  const [added, replaced, removed]: [Step[], Step[], Step[]] = [[], [], []];
  for (const [key, entry] of next) {
    const file = files.get(key);
    if (sameEntry(file?.entry, entry)) continue;
    const name = file?.name ?? newName(key, host, taken);
    taken.add(name.toLowerCase());
    const plaintext = formatContents({ origin: { host, key }, entry, notes: file?.notes ?? [] });
    (file?.entry ? replaced : added).push({ name, plaintext });
  }
  for (const [key, { name, entry, notes }] of files) {
    if (!entry || next.has(key)) continue;
    // A person's notes outlive the entry, since git erases one at any 401.
    removed.push({
      name,
      plaintext: notes.length ? formatContents({ origin: { host, key }, notes }) : undefined,
    });
  }
  return [...added, ...replaced, ...removed];
}

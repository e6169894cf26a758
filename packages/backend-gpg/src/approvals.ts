// Pass encrypts to whoever `.gpg-id` names, and a revert brings back an old list together with its signature. So this
// machine remembers who was removed, and encrypts nothing to them again until the user approves.
import { readFileIfExists, replaceFile, StoreError, withLock } from '@git-credential-multi/core';
import { clearDeadLocks, isObject, lockPath, realPath } from '@git-credential-multi/core/kit';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { initWords, passFix } from './advice';
import { removalsByCommit } from './git-history';
import { folderName, type IdLists, readLists, type Removal, removalsBetween } from './id-lists';
import type { Parts } from './parts';
import type { RecipientList } from './recipients';

const VERSION = 1;
const LOCK_NAME = 'gpg-record';

/** What this machine knows about a store. It is in the config folder, where no pull can change it. */
interface LocalRecord {
  /** The `.gpg-id` files as they were at the last write. */
  readonly lists: IdLists;
  /** The removals that the user has not undone with an approval. */
  readonly removed: readonly Removal[];
  /** The commits whose removals were counted. Each counts once, so that a later approval stands. */
  readonly known: readonly string[];
}

export interface Approvals extends LocalRecord {
  /** Why git's history could not be checked, if it could not. */
  readonly historyError?: unknown;
}

function recordPath({ root, context }: Parts): string {
  const hash = createHash('sha256').update(realPath(root)).digest('hex').slice(0, 32);
  return join(context.configDir, 'gpg', `${hash}.json`);
}

function readRecord(parts: Parts): LocalRecord {
  const path = recordPath(parts);
  const bytes = readFileIfExists(path);
  if (!bytes) return { lists: {}, removed: [], known: [] };
  try {
    const { version, lists, removed, known } = JSON.parse(bytes.toString()) as Record<string, unknown>;
    if (
      version === VERSION &&
      isObject(lists) &&
      [...Object.values(lists), removed, known].every(Array.isArray)
    )
      return { lists, removed, known } as LocalRecord;
  } catch {
    // Reported below.
  }
  throw new StoreError('corrupt', `${path} is damaged or from a newer version`, {
    reason: 'damaged-record',
    fixes: [{ say: 'check whom .gpg-id names, then run', run: ['rm', path] }],
  });
}

/**
 * Looks for removals in git's history, and in the lists that apply to `folders`. `save` keeps the result in the
 * record, and `approve` names the ids whose removals no longer count.
 */
export async function findRemovals(
  parts: Parts,
  folders: readonly string[],
  { save = false, approve = [] }: { save?: boolean; approve?: readonly string[] } = {},
): Promise<Approvals> {
  const { root, context } = parts;
  let historyError: unknown;
  const commits = await removalsByCommit(root, readRecord(parts).known).catch((error: unknown) => {
    historyError = error;
    return new Map<string, Removal[]>();
  });
  const updated = (old: LocalRecord): LocalRecord => {
    const lists = readLists(root, [...folders, ...Object.keys(old.lists).map((name) => join(root, name))]);
    const fresh = [...commits].filter(([commit]) => !old.known.includes(commit));
    const all = [
      ...old.removed,
      ...removalsBetween(old.lists, lists),
      ...fresh.flatMap(([, found]) => found),
    ];
    const distinct = new Map(all.map((removal) => [`${removal.folder} ${removal.id}`, removal]));
    return {
      lists,
      removed: [...distinct.values()].filter(({ id }) => !approve.includes(id)),
      known: [...old.known, ...fresh.map(([commit]) => commit)],
    };
  };

  // Most writes leave the record alone, so nothing else would clear the lock of a writer that was killed.
  if (save) await clearDeadLocks(context.configDir, LOCK_NAME);
  const before = readRecord(parts);
  const after = updated(before);
  if (!save || isDeepStrictEqual(before, after)) return { ...after, historyError };
  return withLock(lockPath(context.configDir, LOCK_NAME, recordPath(parts)), async () => {
    const record = updated(readRecord(parts));
    const text = JSON.stringify({ version: VERSION, dir: realPath(root), ...record }, null, 2);
    replaceFile(recordPath(parts), Buffer.from(`${text}\n`));
    return { ...record, historyError };
  });
}

/** Those of `ids` that were removed from the folder with this name, or from one above it. */
export function returnedIds({ removed }: Approvals, name: string, ids: readonly string[]): string[] {
  const applying = removed.filter(({ folder }) => folder === '.' || `${name}/`.startsWith(`${folder}/`));
  return ids.filter((id) => applying.some((removal) => removal.id === id));
}

/** Fails if the `.gpg-id` that applies to `folder` names someone who was removed. */
export function assertApproved(
  { root }: Parts,
  approvals: Approvals,
  folder: string,
  { ids, source }: RecipientList,
): void {
  // A store that nobody shares stays usable while its repository is broken.
  if (approvals.historyError && ids.length > 1) throw approvals.historyError as Error;
  const returned = returnedIds(approvals, folderName(root, folder), ids);
  if (!returned.length) return;
  const others = ids.filter((id) => !returned.includes(id));
  throw new StoreError(
    'denied',
    `${source} names a key that was removed earlier, so nothing is saved until you decide: ${returned.join(', ')}`,
    {
      reason: 'untrusted',
      fixes: [
        passFix('remove it again with', ...initWords(root, source, others.length ? others : ['YOUR-KEY'])),
        { say: 'if it is meant to be back, run', run: ['multi', 'keys:trust', ...returned], onStore: true },
      ],
    },
  );
}

// The steps of a plan that change a store.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Change, type Entries, type Entry, sameEntries, type Store } from '@git-credential-multi/core';
import { displayKey, hostOf, worthKeeping } from '@git-credential-multi/core/internal/entries';
import {
  erasedKey,
  InputError,
  ProblemError,
  sameEntry,
  someOf,
} from '@git-credential-multi/core/internal/kit';
import { inBatches, readInBatches } from './batches';
import type { StoreEdit, StoreRemoval } from './plan';

export interface Removed {
  readonly removed: readonly string[];
  /** The keys that someone has changed since the plan saw them. They stay. */
  readonly changed: readonly string[];
}

export const NOTHING_REMOVED: Removed = { removed: [], changed: [] };

/** A remote store may answer with an older value for a moment after a write. */
const REREAD_DELAYS_MS = [200, 1500];

export async function writeEntries({ store, seen, change, verify = [] }: StoreEdit): Promise<void> {
  const planned = new Map([...seen].map(([host, entries]) => [host, change(entries, host)]));
  const changing = [...seen].filter(([host, entries]) => !sameEntries(entries, planned.get(host) ?? entries));
  await inBatches(
    store,
    changing.map(([host]) => host),
    'writing',
    (batch) => store.update(batch, change),
  );

  let unconfirmed = verify.map((key) => ({ key, host: hostOf(key) }));
  for (const delay of [0, ...REREAD_DELAYS_MS]) {
    if (!unconfirmed.length) return;
    await sleep(delay);
    const held = await readInBatches(store, [...new Set(unconfirmed.map(({ host }) => host))], 'verifying');
    unconfirmed = unconfirmed.filter(
      ({ key, host }) => !sameEntry(held.get(host)?.get(key), planned.get(host)?.get(key)),
    );
  }
  if (!unconfirmed.length) return;
  const keys = someOf(unconfirmed.map(({ key }) => displayKey(key)));
  throw new ProblemError(
    'corrupt',
    `${keys} did not read back from ${store.id} as written, so nothing was removed`,
    {
      reason: 'not-verified',
      fixes: ['run the command again'],
    },
  );
}

/** A host's entries after a removal. As with any write, erased entries that are too old to restore are dropped too. */
export function afterRemoval(
  { seen, keys, isUnchanged = sameEntry }: StoreRemoval,
  current: Entries,
  host: string,
): Entries {
  const goes = (key: string, held: Entry): boolean =>
    keys.has(key) && isUnchanged(seen.get(host)?.get(key) ?? {}, held);
  return new Map([...worthKeeping(current, Date.now())].filter(([key, held]) => !goes(key, held)));
}

export async function removeEntries(removal: StoreRemoval): Promise<Removed> {
  const { store, seen, keys, movedTo } = removal;
  const left = new Map<string, Entries>();
  const change: Change = (current, host) => {
    const next = afterRemoval(removal, current, host);
    left.set(host, next);
    return next;
  };
  const hosts = [...seen.keys()];
  if (movedTo) await unlessSameStore(store, movedTo, hosts.splice(0, 1), change);
  await inBatches(store, hosts, 'removing', (batch) => store.update(batch, change));
  const staying = new Set([...left.values()].flatMap((entries) => [...entries.keys()]));
  return {
    removed: [...keys].filter((key) => !staying.has(key)),
    changed: [...keys].filter((key) => staying.has(key)),
  };
}

export function sameStoreError(source: Store, target: Store): InputError {
  const what =
    source.id === target.id ? `both name ${source.id}` : `${source.id} and ${target.id} are one store`;
  return new InputError(`cannot migrate a store onto itself: ${what}`, {
    reason: 'same-store',
    fixes: ['give --to another store'],
  });
}

/**
 * Applies `change` to the source, unless the source and the target are the same store. Two spellings of one remote
 * store can have different ids, and a move would then remove the only copy. So a marker is written to the target, and
 * the source is changed only if the marker is not there. The marker is an expired erased entry: if a crash leaves it
 * behind, it is never shown, and the next write drops it.
 */
async function unlessSameStore(
  source: Store,
  target: Store,
  [host]: readonly string[],
  change: Change,
): Promise<void> {
  if (host === undefined) return;
  const marker = erasedKey(`${randomUUID()}@${host}`, 0, 0);
  await target.update([host], (current) => new Map(current).set(marker, { $kind: 'marker' }));
  try {
    // A plain read could be stale and miss the marker. A change sees what it replaces, or it is run again.
    await source.update([host], (current) => {
      if (current.has(marker)) throw sameStoreError(source, target);
      return change(current, host);
    });
  } finally {
    await target.update([host], (current) => new Map([...current].filter(([key]) => key !== marker)));
  }
}

/** Fails if any entry was kept because it changed. It is for commands whose only job is to remove entries. */
export function assertAllRemoved(changed: readonly string[]): void {
  if (changed.length)
    throw new ProblemError(
      'failed',
      `${someOf(changed.map(displayKey))} was saved again while this command ran, so it was not removed`,
      {
        reason: 'changed-meanwhile',
        fixes: ['to remove the new secret too, run the command again'],
      },
    );
}

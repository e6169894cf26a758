import type { Change, Entries, Store } from '@git-credential-multi/core';
import { erasedKey, InputError, sameEntry, worthKeeping } from '@git-credential-multi/core/internal';
import { randomUUID } from 'node:crypto';
import { inBatches } from './batches';
import type { CopyOptions, Plan } from './copy';

export interface Removal {
  readonly removed: string[];
  /** The keys that were copied, and that someone changed in the source since. They stay there. */
  readonly changed: string[];
}

export function sameStoreError(source: Store, target: Store): InputError {
  const what =
    source.id === target.id ? `both name ${source.id}` : `${source.id} and ${target.id} are one store`;
  return new InputError(`cannot migrate a store onto itself: ${what}; give --to another store`);
}

/** Removes from the source what `copy` has verified in the target, unless it has changed since it was read. */
export async function removeCopied(
  copied: Plan,
  source: Store,
  target: Store,
  { now, progress }: CopyOptions,
): Promise<Removal> {
  const outcomes = new Map<string, Removal>();
  const remove: Change = (current, host) => {
    const next = worthKeeping(current, now);
    const outcome: Removal = { removed: [], changed: [] };
    for (const { item, storedAs } of copied.get(host)?.decisions ?? []) {
      if (storedAs === undefined) continue;
      const held = current.get(item.key);
      if (held && !sameEntry(held, item.entry)) {
        outcome.changed.push(item.key);
      } else {
        next.delete(item.key);
        outcome.removed.push(item.key);
      }
    }
    outcomes.set(host, outcome);
    return next;
  };

  const hosts = [...copied]
    .filter(([, { decisions }]) => decisions.some(({ storedAs }) => storedAs !== undefined))
    .map(([host]) => host);
  if (hosts[0] !== undefined) {
    await whileMarked(target, hosts[0], async (marker) => {
      // A plain read could be stale and miss the marker. A change sees what it replaces, or it is run again.
      await source.update(hosts.slice(0, 1), (current, host) => {
        if (current.has(marker)) throw sameStoreError(source, target);
        return remove(current, host);
      });
    });
  }
  await inBatches(source, hosts.slice(1), 'removing', progress, (batch) => source.update(batch, remove));
  const all = [...outcomes.values()];
  return { removed: all.flatMap(({ removed }) => removed), changed: all.flatMap(({ changed }) => changed) };
}

/**
 * Two spellings of one remote store can have different ids, and a move would then remove the only copy. A marker
 * in the target tells. It is an erased entry past its time, so one that a crash leaves is never seen, and goes.
 */
async function whileMarked(
  store: Store,
  host: string,
  work: (marker: string) => Promise<void>,
): Promise<void> {
  const marker = erasedKey(`${randomUUID()}@${host}`, 0, 0);
  const unmarked = (current: Entries): Entries => new Map([...current].filter(([key]) => key !== marker));
  await store.update([host], (current) => new Map(current).set(marker, { $kind: 'marker' }));
  try {
    await work(marker);
  } finally {
    await store.update([host], unmarked);
  }
}

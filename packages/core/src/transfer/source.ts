import type { Entries, Entry, Store } from '../backend';
import { liveEntries, restorable } from '../erased';
import { type Progress, readInBatches } from './batches';
import type { Arrival } from './plan';

/** The entries without the erased ones that are past their time. */
export function worthKeeping(entries: Entries, now: number): Map<string, Entry> {
  const kept = liveEntries(entries);
  for (const { storedAs, entry } of restorable(entries, now)) kept.set(storedAs, entry);
  return kept;
}

/** What a store has to give. Hosts that are named are read directly, since a remote listing can lag. */
export async function readSource(
  store: Store,
  hosts: readonly string[] | undefined,
  now: number,
  progress?: Progress,
): Promise<Arrival[]> {
  const names = [...new Set(hosts ?? (await store.hosts()))].sort();
  const byHost = await readInBatches(store, names, 'reading', progress);
  return [...byHost.values()].flatMap((entries) =>
    [...worthKeeping(entries, now)]
      .map(([key, entry]) => ({ key, entry }))
      .sort((a, b) => (a.key < b.key ? -1 : 1)),
  );
}

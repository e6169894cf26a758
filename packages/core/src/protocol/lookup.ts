import { type Address, wildcardOf } from '../matching/key';
import type { Entries, Store } from '../store/backend';
import { settledEntries } from '../store/read-hosts';

/**
 * Reads the entries that can fit `want`: its host's, and its wildcard's unless those are `enough`.
 * So a wildcard that is locked or denied fails only a request that needs it.
 */
export async function lookUp(
  store: Store,
  want: Address,
  enough: (entries: Entries) => boolean,
): Promise<Entries> {
  const wildcard = wildcardOf(want.host);
  if (wildcard === undefined) return store.read(want.host);
  const [ownResult, wildcardResult] = (await store.readMany?.([want.host, wildcard])) ?? [];
  const own = ownResult ? settledEntries(ownResult) : await store.read(want.host);
  if (enough(own)) return own;
  return new Map([...own, ...(wildcardResult ? settledEntries(wildcardResult) : await store.read(wildcard))]);
}

import { withoutRedirects } from '../entries/answer';
import { type Address, spellingsOf, wildcardsOf } from '../entries/key';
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
  readOnly = false,
): Promise<Entries> {
  const [hosts, wildcards] = [spellingsOf(want.host), wildcardsOf(want.host)];
  const all = [...hosts, ...wildcards];
  const together = all.length > 1 ? await store.readMany?.(all) : undefined;
  const read = async (some: readonly string[], entries: Entries = new Map()): Promise<Entries> => {
    for (const host of some)
      entries = new Map([
        ...entries,
        ...(together ? settledEntries(together[all.indexOf(host)]) : await store.read(host)),
      ]);
    return readOnly ? withoutRedirects(entries) : entries;
  };
  const own = await read(hosts);
  return enough(own) ? own : read(wildcards, own);
}

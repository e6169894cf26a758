import type { Entries, Store } from './backend';

/**
 * `readMany` for any store. A store that lacks the method is not asked again after a failure, since each try might
 * prompt.
 */
export async function settleHosts(
  store: Store,
  hosts: readonly string[],
): Promise<PromiseSettledResult<Entries>[]> {
  if (store.readMany && hosts.length > 1) return store.readMany(hosts);
  const results: PromiseSettledResult<Entries>[] = [];
  for (const host of hosts) {
    const last = results.at(-1);
    results.push(...(last?.status === 'rejected' ? [last] : await Promise.allSettled([store.read(host)])));
  }
  return results;
}

export function settledEntries(result: PromiseSettledResult<Entries> | undefined): Entries {
  if (result?.status !== 'fulfilled') throw result?.reason;
  return result.value;
}

/** The entries of `hosts`, by host. One host that cannot be read fails them all. */
export async function readHosts(store: Store, hosts: readonly string[]): Promise<Map<string, Entries>> {
  const results = await settleHosts(store, hosts);
  return new Map(hosts.map((host, index) => [host, settledEntries(results[index])]));
}

/** Every entry of a store, the erased ones too. */
export async function readAll(store: Store): Promise<Entries> {
  const byHost = await readHosts(store, await store.hosts());
  return new Map([...byHost.values()].flatMap((entries) => [...entries]));
}

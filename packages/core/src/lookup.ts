import type { Entries, Store } from './backend';
import { type Address, wildcardOf } from './key';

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
  const own = ownResult ? valueOf(ownResult) : await store.read(want.host);
  if (enough(own)) return own;
  return new Map([...own, ...(wildcardResult ? valueOf(wildcardResult) : await store.read(wildcard))]);
}

/** The entries of `hosts`, by host. One host that cannot be read fails them all. */
export async function readHosts(store: Store, hosts: readonly string[]): Promise<Map<string, Entries>> {
  const results = hosts.length ? await store.readMany?.(hosts) : [];
  const byHost = new Map<string, Entries>();
  for (const [index, host] of hosts.entries()) {
    const result = results?.[index];
    byHost.set(host, result ? valueOf(result) : await store.read(host));
  }
  return byHost;
}

/** Every entry of a store, the erased ones too. */
export async function readAll(store: Store): Promise<Entries> {
  const byHost = await readHosts(store, await store.hosts());
  return new Map([...byHost.values()].flatMap((entries) => [...entries]));
}

function valueOf(result: PromiseSettledResult<Entries>): Entries {
  if (result.status === 'rejected') throw result.reason;
  return result.value;
}

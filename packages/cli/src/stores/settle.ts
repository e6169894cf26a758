import type { Entries, Store } from '@git-credential-multi/core';

/** `readMany` for any store. One without it is not asked again after a failure, which might be a prompt each time. */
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

import type { Store } from '@git-credential-multi/core';
import { errorOf, type HostEntries, type Outcome, valueOf } from './messages';

/** A store's reading methods, on top of the agent's. */
export function readers(
  read: (hosts: readonly string[]) => Promise<Outcome<HostEntries>[]>,
  batches: boolean,
): Pick<Store, 'read' | 'readMany'> {
  const readMany: Store['readMany'] = async (hosts) =>
    (await read(hosts)).map((outcome) =>
      'value' in outcome
        ? { status: 'fulfilled', value: new Map(outcome.value.entries) }
        : { status: 'rejected', reason: errorOf(outcome.failure) },
    );
  return {
    read: async (host) => new Map((await read([host])).flatMap((outcome) => valueOf(outcome).entries)),
    readMany: batches ? readMany : undefined,
  };
}

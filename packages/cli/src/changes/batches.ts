// Works through many hosts of a store, and counts them on the terminal.
import type { Entries, Store } from '@git-credential-multi/core';
import { type Incoming, worthKeeping } from '@git-credential-multi/core/internal/entries';
import { readHosts } from '@git-credential-multi/core/internal/kit';
import type { App } from '../stores/app';
import type { OpenStore } from '../stores/open-store';

type Stage = 'reading' | 'comparing' | 'writing' | 'verifying' | 'removing';

const MIN_BATCH = 10;
/** Some stores rewrite all their data for each batch. Limiting the number of batches keeps that work linear. */
const MAX_BATCHES = 20;

/** Runs `work` on a few hosts at a time. A store that is one file gets them all at once. */
export async function inBatches(
  store: Store,
  hosts: readonly string[],
  stage: Stage,
  work: (batch: readonly string[]) => Promise<void>,
): Promise<void> {
  const filesOf = (host = ''): string | undefined => store.files?.(host).join('\n');
  const oneFile = store.files && filesOf(hosts[0]) === filesOf(hosts.at(-1));
  const size = oneFile ? hosts.length : Math.max(MIN_BATCH, Math.ceil(hosts.length / MAX_BATCHES));
  const isCounted = hosts.length > size && process.stderr.isTTY && process.env.TERM !== 'dumb';
  try {
    for (let done = 0; done < hosts.length; done += size) {
      // The counter waits for the first batch, so that it never draws over a prompt for a passphrase.
      if (isCounted && done) process.stderr.write(`\r${stage} ${done}/${hosts.length} hosts`);
      await work(hosts.slice(done, done + size));
    }
  } finally {
    if (isCounted) process.stderr.write('\r\x1b[K');
  }
}

export async function readInBatches(
  store: Store,
  hosts: readonly string[],
  stage: Stage,
): Promise<Map<string, Entries>> {
  const byHost = new Map<string, Entries>();
  await inBatches(store, hosts, stage, async (batch) => {
    for (const [host, entries] of await readHosts(store, batch)) byHost.set(host, entries);
  });
  return byHost;
}

/**
 * Reads a store's entries, by host. Given `hosts`, it skips the listing, which can be out of date in a remote store.
 */
export async function readStore(store: Store, hosts?: readonly string[]): Promise<Map<string, Entries>> {
  return readInBatches(store, [...new Set(hosts ?? (await store.hosts()))].sort(), 'reading');
}

/** The entries that are worth copying, in the order of their hosts and keys. */
export function entriesToCopy(held: ReadonlyMap<string, Entries>, now: number): Incoming[] {
  return [...held.values()].flatMap((entries) =>
    [...worthKeeping(entries, now)]
      .map(([key, entry]) => ({ key, entry }))
      .sort((a, b) => (a.key < b.key ? -1 : 1)),
  );
}

/**
 * Opens a remote store without the agent, whose cached copy may be stale. Verifying a write needs the service's own
 * data.
 */
export function openForCopy(app: App, store: OpenStore): OpenStore {
  return store.traits.remote ? app.open(store.spec, { agent: { mode: 'never' } }) : store;
}

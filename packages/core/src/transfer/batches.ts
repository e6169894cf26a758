import type { Entries, Store } from '../backend';
import { readHosts } from '../lookup';

export type Stage = 'reading' | 'comparing' | 'writing' | 'verifying' | 'removing';

/** Hears how many of a stage's hosts are done. */
export type Progress = (stage: Stage, done: number, total: number) => void;

const MIN_BATCH = 10;
/** A fixed number of batches keeps the work linear even in a store that rewrites everything for each. */
const MAX_BATCHES = 20;

/** Runs `work` on a few hosts at a time, so that progress shows. A store that is one file gets them all at once. */
export async function inBatches(
  store: Store,
  hosts: readonly string[],
  stage: Stage,
  progress: Progress | undefined,
  work: (batch: readonly string[]) => Promise<void>,
): Promise<void> {
  const filesOf = (host = ''): string | undefined => store.files?.(host).join('\n');
  const oneFile = store.files && filesOf(hosts[0]) === filesOf(hosts.at(-1));
  const size = oneFile ? hosts.length : Math.max(MIN_BATCH, Math.ceil(hosts.length / MAX_BATCHES));
  for (let done = 0; done < hosts.length; done += size) {
    await work(hosts.slice(done, done + size));
    progress?.(stage, Math.min(done + size, hosts.length), hosts.length);
  }
}

export async function readInBatches(
  store: Store,
  hosts: readonly string[],
  stage: Stage,
  progress?: Progress,
): Promise<Map<string, Entries>> {
  const byHost = new Map<string, Entries>();
  await inBatches(store, hosts, stage, progress, async (batch) => {
    for (const [host, entries] of await readHosts(store, batch)) byHost.set(host, entries);
  });
  return byHost;
}

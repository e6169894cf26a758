import type { Entries, Store } from '@git-credential-multi/core';
import { readHosts, worthKeeping } from '@git-credential-multi/core/internal';
import { Presets, SingleBar } from 'cli-progress';
import type { Incoming } from '../../../core/src/entries/copy';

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

/** What a store has to give. Hosts that are named are read directly, since a remote listing can lag. */
export async function readSource(
  store: Store,
  hosts: readonly string[] | undefined,
  now: number,
  progress?: Progress,
): Promise<Incoming[]> {
  const names = [...new Set(hosts ?? (await store.hosts()))].sort();
  const byHost = await readInBatches(store, names, 'reading', progress);
  return [...byHost.values()].flatMap((entries) =>
    [...worthKeeping(entries, now)]
      .map(([key, entry]) => ({ key, entry }))
      .sort((a, b) => (a.key < b.key ? -1 : 1)),
  );
}

// Without `linewrap`, Ctrl-C would leave the terminal's line wrapping off.
const STYLE = { barsize: 30, linewrap: true, clearOnComplete: true };

/**
 * Shows a bar for each stage of `work`, if stderr is a terminal. A bar starts only once its first hosts are
 * done, so that it never draws over a prompt for a passphrase.
 */
export async function withProgressBar<T>(work: (progress: Progress) => Promise<T>): Promise<T> {
  let bar: SingleBar | undefined;
  const progress: Progress = (stage, done, total) => {
    if (!process.stderr.isTTY || process.env.TERM === 'dumb') return;
    if (!bar) {
      const format = `${stage.padEnd(9)} {bar} {value}/{total} hosts`;
      bar = new SingleBar({ ...STYLE, format }, Presets.shades_classic);
      bar.start(total, done);
    }
    bar.update(done);
    if (done < total) return;
    bar.stop();
    bar = undefined;
  };
  try {
    return await work(progress);
  } finally {
    bar?.stop();
  }
}

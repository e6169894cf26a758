import { type Entries, sameEntries, type Store, StoreError } from '@git-credential-multi/core';
import { displayKey, hostOf, sameEntry } from '@git-credential-multi/core/internal';
import { setTimeout as sleep } from 'node:timers/promises';
import { inBatches, type Progress, readInBatches } from './batches';
import { type Incoming, type Decision, type HostCopy, copyHost, type CopyRules } from '../../../core/src/entries/copy';

/** What a copy does, by host. */
export type Plan = ReadonlyMap<string, HostCopy>;

export interface CopyOptions extends CopyRules {
  readonly progress?: Progress;
}

/** A remote store may answer with an older value for a moment after a write. */
const REREAD_DELAYS_MS = [200, 1500];

export function decisionsOf(plan: Plan): Decision[] {
  return [...plan.values()].flatMap(({ decisions }) => decisions);
}

/** Compares the incoming with what the target holds. It writes nothing. */
export async function planCopy(
  incoming: readonly Incoming[],
  target: Store,
  options: CopyOptions,
): Promise<Plan> {
  const byHost = new Map<string, Incoming[]>();
  for (const item of incoming) {
    const host = hostOf(item.key);
    if (!byHost.get(host)?.push(item)) byHost.set(host, [item]);
  }
  const held = await readInBatches(target, [...byHost.keys()], 'comparing', options.progress);
  return new Map(
    [...held].map(([host, entries]) => [host, copyHost(byHost.get(host) ?? [], entries, options)]),
  );
}

/**
 * Carries out a plan and reads the result back. It gives what was done, which differs from the plan where
 * someone changed the target meanwhile.
 */
export async function copy(plan: Plan, target: Store, options: CopyOptions): Promise<Plan> {
  const done = new Map(plan);
  const change = (current: Entries, host: string): Entries => {
    let planned = done.get(host);
    if (planned && !sameEntries(current, planned.before)) {
      const incoming = planned.decisions.map(({ item }) => item);
      done.set(host, (planned = copyHost(incoming, current, options)));
    }
    return planned?.after ?? current;
  };
  const changing = [...plan]
    .filter(([, { before, after }]) => !sameEntries(before, after))
    .map(([host]) => host);
  await inBatches(target, changing, 'writing', options.progress, (batch) => target.update(batch, change));
  await verify(done, target, options.progress);
  return done;
}

async function verify(plan: Plan, target: Store, progress?: Progress): Promise<void> {
  let hosts = [...plan.keys()];
  for (let attempt = 0; ; attempt++) {
    const held = await readInBatches(target, hosts, 'verifying', progress);
    const wrong = [...held].flatMap(([host, entries]) => wrongKeys(plan.get(host), entries));
    if (wrong[0] === undefined) return;
    if (attempt === REREAD_DELAYS_MS.length) {
      const others = wrong.length > 1 ? ` and ${wrong.length - 1} more` : '';
      throw new StoreError(
        'corrupt',
        `${displayKey(wrong[0])}${others} did not read back from ${target.id} as written; ` +
          'the source is untouched, so run this again',
      );
    }
    hosts = [...new Set(wrong.map(hostOf))];
    await sleep(REREAD_DELAYS_MS[attempt]);
  }
}

function wrongKeys(plan: HostCopy | undefined, held: Entries): string[] {
  return (plan?.decisions ?? [])
    .flatMap(({ storedAs }) => storedAs ?? [])
    .filter((key) => !sameEntry(held.get(key), plan?.after.get(key)));
}

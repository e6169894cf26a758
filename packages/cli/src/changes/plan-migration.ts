// Plans `multi migrate`. An entry is removed from the source only if the target gives git the same answer.
import type { Entries } from '@git-credential-multi/core';
import { type Address, hostOf, servingHosts } from '@git-credential-multi/core/internal/entries';
import { ProblemError } from '@git-credential-multi/core/internal/kit';
import type { ConfigEdit, Helper } from '../git/config';
import type { App } from '../stores/app';
import type { OpenStore } from '../stores/open-store';
import { wordsFromSpec } from '../stores/spec';
import { compareAnswers } from './compare-answers';
import { arrivingKeys, type Copy } from './copy';
import type { Plan, StoreRemoval } from './plan';
import { sitesOf } from './sample-urls';
import { markMove, planSwitch, unfinishedMoves } from './switch-lines';

export interface Transfer {
  readonly source: OpenStore;
  /** What the source holds, by host. */
  readonly seen: ReadonlyMap<string, Entries>;
  readonly copy: Copy;
  /** Set if only these hosts are migrated. */
  readonly hosts?: readonly string[];
  readonly move: boolean;
  readonly switchGit: boolean;
  /**
   * Set if no flag names the source. `line` is the helper line that does. Without one, the source is the default store.
   */
  readonly implied?: { readonly line?: Helper };
}

interface MigrationPlan {
  readonly plan: Plan;
  /** The hosts that are copied and not removed. */
  readonly kept: readonly string[];
  /** After a move without a switch, the command that gives git its answers back. */
  readonly mend?: readonly string[];
}

export async function planMigration(app: App, transfer: Transfer): Promise<MigrationPlan> {
  if (transfer.switchGit) return { plan: await withSwitch(app, transfer), kept: [] };
  if (transfer.move) return withoutSwitch(app, transfer);
  return { plan: { write: transfer.copy.write, answers: 'report' }, kept: [] };
}

/** Removes from the source what the copy puts into the target. */
function removalOf({ source, seen, copy }: Transfer, kept: readonly string[] = []): StoreRemoval {
  const arriving = arrivingKeys(copy);
  const moving = [...seen].filter(
    ([host, entries]) => !kept.includes(host) && [...entries.keys()].some((key) => arriving.has(key)),
  );
  const keys = new Set(kept.length ? [...arriving].filter((key) => !kept.includes(hostOf(key))) : arriving);
  return { store: source, seen: new Map(moving), keys, movedTo: copy.write.store };
}

/** The edits that switch git for some hosts, or for all. */
async function switchFor(
  app: App,
  { source, seen, copy }: Transfer,
  hosts?: readonly string[],
): Promise<ConfigEdit[] | undefined> {
  const target = copy.write.store;
  const sites: Address[] = [];
  for (const host of hosts ?? []) {
    // After an earlier move, only the target still has the host's keys.
    const there = copy.write.seen.get(host) ?? (await target.read(host));
    sites.push(...sitesOf(host, [...(seen.get(host)?.keys() ?? []), ...there.keys()]));
  }
  return planSwitch(app, source, target, hosts && sites);
}

async function withSwitch(app: App, transfer: Transfer): Promise<Plan> {
  const { source, copy, hosts, move, implied } = transfer;
  const config = await switchFor(app, transfer, hosts);
  if (!config)
    throw new ProblemError(
      'failed',
      `nothing was changed: git does not ask ${source.id}${hosts ? ` about ${hosts.join(', ')}` : ''}, so there is no helper line to switch`,
      {
        reason: 'not-in-use',
        fixes: ['leave out --switch'],
      },
    );
  if (!move) return { write: copy.write, config, answers: 'keep' };

  // The new helper line that replaces the one which named the source, or the first new line if git had none.
  const successor =
    implied &&
    config.filter((edit) => 'add' in edit).find(({ before }) => !implied.line || before === implied.line);
  const marks = successor ? [markMove(successor.add, source.spec)] : [];
  const earlier = unfinishedMoves(app.git).filter((one) => app.open(one.source).id === source.id);
  const markers = [...marks.map(({ add }) => add), ...earlier.map(({ marker }) => marker)];
  return {
    write: copy.write,
    config: [...config, ...marks],
    removal: removalOf(transfer),
    lastConfig: markers.map((marker) => ({ remove: marker })),
    answers: 'keep',
  };
}

/**
 * After --move without --switch, git still asks the emptied source. That is allowed if one later --switch would give
 * git all its logins back. A host for which that would not work stays in the source.
 */
async function withoutSwitch(app: App, transfer: Transfer): Promise<MigrationPlan> {
  const { source, copy } = transfer;
  // Only the removal is checked here, because leaving a host in the source cannot undo an effect of the copy.
  const copied: Plan = { write: copy.write };
  for (let kept: string[] = []; ;) {
    const removal = removalOf(transfer, kept);
    const plan: Plan = { write: copy.write, removal, answers: 'report' };
    const moving = [...removal.seen.keys()];
    const { lost } = await compareAnswers(app, copied, [plan]);
    if (!lost.length) return { plan, kept };

    let unmended = lost;
    for (const hosts of transfer.hosts || kept.length ? [moving] : [undefined, moving]) {
      const mended = { ...plan, config: await switchFor(app, transfer, hosts) };
      // The later --switch refuses to change any answer. So compare with the state just before that switch too, in
      // which another helper may have started to answer.
      unmended = [
        ...(await compareAnswers(app, copied, [mended])).lost,
        ...(await compareAnswers(app, plan, [mended])).lost,
      ];
      if (!unmended.length) return { plan, kept, mend: switchCommand(source, copy.write.store, hosts) };
    }
    const staying = moving.filter((host) =>
      unmended.some(({ url }) => servingHosts(url.host).includes(host)),
    );
    if (!staying.length) return { plan, kept };
    kept = [...kept, ...staying];
  }
}

function switchCommand(source: OpenStore, target: OpenStore, hosts: readonly string[] = []): string[] {
  const stores = ['--from', wordsFromSpec(source.spec), '--to', wordsFromSpec(target.spec)];
  return [
    'multi',
    'migrate',
    ...stores,
    ...hosts.flatMap((host) => ['--host', host]),
    '--on-conflict',
    'skip',
    '--switch',
  ];
}

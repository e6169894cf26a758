// `multi migrate`: copies a store's entries into another, and on request switches git over and empties the source.
import type { Store } from '@git-credential-multi/core';
import {
  displayKey,
  hostOf,
  type Incoming,
  type OnConflict,
  parseKey,
} from '@git-credential-multi/core/internal/entries';
import {
  counted,
  formatCommand,
  InputError,
  ProblemError,
  someOf,
} from '@git-credential-multi/core/internal/kit';
import type { App } from '../stores/app';
import { chooseStore, linesNaming, roleOn } from '../stores/chain';
import { commandOn, type OpenStore } from '../stores/open-store';
import type { StoreSpec } from '../stores/spec';
import { askYesNo } from '../system/questions';
import type { Ui } from '../system/ui';
import { apply } from './apply';
import { entriesToCopy, openForCopy, readStore } from './batches';
import { urlsOf } from './compare-answers';
import { readerNames } from './consent';
import { planCopy } from './copy';
import { refuseConflicts, reportCopy, type Row, rowsOf } from './copy-report';
import type { StoreRemoval } from './plan';
import { planMigration, type Transfer } from './plan-migration';
import { planSwitch, unfinishedMoves } from './switch-lines';
import { type Removed, sameStoreError } from './write-entries';

export interface Migration {
  /** The default is the store that git uses. */
  readonly from?: StoreSpec;
  readonly to: StoreSpec;
  readonly hosts?: readonly string[];
  readonly dryRun: boolean;
  readonly onConflict?: OnConflict;
  readonly move: boolean;
  readonly yes: boolean;
  /** Whether to point git at the target. Unset, a person is asked. */
  readonly switchGit?: boolean;
}

/** What --json gives. */
export interface MigrationResult {
  readonly from: string;
  readonly to: string;
  readonly dryRun: boolean;
  readonly entries: readonly Row[];
  readonly removed: readonly string[];
  readonly changed: readonly string[];
  /** The hosts that a move has left in the source, because the target would answer differently for them. */
  readonly kept: readonly string[];
  readonly switched: boolean;
  readonly lost: readonly string[];
  readonly gained: readonly string[];
  readonly mend: readonly string[];
}

export async function migrate(app: App, migration: Migration): Promise<MigrationResult> {
  const { dryRun, onConflict, move, yes } = migration;
  const { ui } = app;
  const target = openForCopy(app, app.open(migration.to));
  const { source, implied } = findSource(app, migration, target);
  const hosts = migration.hosts?.map(hostName);
  const now = Date.now();

  const seen = await readStore(source, hosts);
  const incoming = entriesToCopy(seen, now);
  await refuseEmpty(incoming, hosts, source, target);
  ui.log(`${source.id}: ${counted(incoming.length, 'entry', 'entries')}`);
  const copy = await planCopy(incoming, target, { onConflict, now });
  refuseConflicts(ui, copy, onConflict, dryRun);

  const mayOffer = migration.switchGit === undefined && !hosts && isWorthSwitching(app, source, target);
  const switchGit =
    migration.switchGit ?? (mayOffer && !dryRun && (await askYesNo(`Point git at ${target.id}?`, true)));
  const { plan, kept, mend } = await planMigration(app, {
    source,
    seen,
    copy,
    hosts,
    move,
    switchGit,
    implied,
  });
  const question = await emptyingQuestion(app, plan.removal);
  const report = await apply(plan, app, { dryRun, question, yes });

  reportCopy(ui, copy, dryRun);
  if (kept.length)
    ui.note({
      reason: 'not-moved',
      message: `the entries for ${someOf(kept)} were copied but not removed from the source, because ${target.id} would give git a different login for them`,
      fixes: [{ say: 'to see what the new store has, run', run: commandOn(target, 'list') }],
    });
  if (dryRun && move) ui.log('Whatever is not skipped would then be removed from the source.');
  if (!dryRun) {
    if (switchGit) ui.log(`Git now uses ${target.id}${hosts ? ` for ${hosts.join(', ')}` : ''}.`);
    reportRemoval(ui, move, report);
    if (mend)
      ui.note({
        reason: 'not-switched',
        message: 'git still uses the old store',
        fixes: [{ say: 'to switch git to the new store, run', run: mend }],
      });
    else if (mayOffer && !switchGit) ui.log('To point git at the new store, run this again with --switch.');
  }
  return {
    from: source.id,
    to: target.id,
    dryRun,
    entries: rowsOf(copy),
    removed: report.removed.map(displayKey),
    changed: report.changed.map(displayKey),
    kept,
    switched: switchGit && !dryRun,
    lost: urlsOf(report.lost),
    gained: urlsOf(report.gained),
    mend: mend && !dryRun ? [formatCommand(mend)] : [],
  };
}

/** Finds the store to copy from. Without --from, `implied` says which helper line chose that store. */
function findSource(app: App, { from }: Migration, target: OpenStore): Pick<Transfer, 'source' | 'implied'> {
  const { store, helper } = chooseStore(app, from);
  const unfinished = !from && store.id === target.id && unfinishedMoves(app.git)[0];
  const source = openForCopy(app, unfinished ? app.open(unfinished.source) : store);
  if (source.id === target.id) throw sameStoreError(source, target);
  // `emptyingQuestion` takes the place of the usual question about a store that git only reads.
  app.guarded.delete(store.id);
  return { source, implied: from || unfinished ? undefined : { line: helper } };
}

/** A migration moves all of a host's entries together, so --host refuses a port, a user or a path. */
function hostName(text: string): string {
  const { host, ...rest } = parseKey(text);
  if (host && Object.values(rest).every((part) => part === undefined)) return host;
  throw new InputError('--host takes a host name alone, such as git.example.com');
}

/**
 * Refuses an empty source, which usually means a mistyped path or host. If the target has the entries, the move has run
 * before, and that is no error.
 */
async function refuseEmpty(
  incoming: readonly Incoming[],
  hosts: readonly string[] | undefined,
  source: Store,
  target: Store,
): Promise<void> {
  const missing = (what: string, flag: string): ProblemError =>
    new ProblemError('not-found', `${source.id} has no ${what}`, {
      reason: 'no-entry',
      fixes: [`check ${flag}`],
    });
  if (!hosts && !incoming.length && !(await target.hosts()).length) throw missing('entries', '--from');
  for (const host of hosts ?? [])
    if (!incoming.some(({ key }) => hostOf(key) === host) && !(await target.read(host)).size)
      throw missing(`entries for ${host}`, '--host');
}

/** Whether a switch is possible, and would change anything. */
function isWorthSwitching(app: App, source: Store, target: OpenStore): boolean {
  return !!planSwitch(app, source, target)?.length;
}

/**
 * The question to ask before emptying a store that other people may use: one that their keys open, or that git only
 * reads.
 */
async function emptyingQuestion(app: App, removal: StoreRemoval | undefined): Promise<string | undefined> {
  if (!removal?.keys.size) return undefined;
  const { store, seen } = removal;
  const roles = linesNaming(app, store).map((line) => roleOn(app, line, store));
  const isOnlyRead = roles.length > 0 && !roles.includes('own');
  const isShared = isOnlyRead || (await readerNames(store, [...seen.keys()])).length > 0;
  return isShared ? `Remove the entries from ${store.id}, which others may use?` : undefined;
}

function reportRemoval(ui: Ui, move: boolean, { removed, changed }: Removed): void {
  ui.log(
    move
      ? `Removed ${counted(removed.length, 'entry', 'entries')} from the source.`
      : 'The source is unchanged.',
  );
  for (const key of changed)
    ui.note({
      reason: 'changed-meanwhile',
      message: `${displayKey(key)} was changed in the source while this command ran, so it was not removed`,
      fixes: ['run this again with --on-conflict newer'],
    });
}

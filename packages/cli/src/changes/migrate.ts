import type { Store } from '@git-credential-multi/core';
import {
  counted,
  displayKey,
  hostOf,
  InputError,
  isStoreError,
  messageOf,
  parseKey,
  printable,
  someOf,
} from '@git-credential-multi/core/internal';
import { openStore } from '../stores/open-store';
import { helperName, helpersFor } from '../git/helper-lines';
import { listOf, type StoreSpec } from '../stores/spec';
import { storesOf } from '../stores/chain';
import { alsoValue } from './line-text';
import { textFor } from '../git/pasteable';
import { isSameLine, outline } from '../git/config-includes';
import { flagsOf, GLOBAL, setHelperLine, replacedAt, repoint } from '../git/edit-config';
import { alsoIndex, asksStore, helperLineOf, linesFor, usesStore } from '../git/find-lines';
import { CommandError, EXIT_CODES } from '../commands/support/failure';
import { askYesNo, confirm } from '../system/questions';
import { type Aftermath, aftermath, askedByGit, type Outcome, SIDES, viaTarget } from './aftermath';
import { readSource, withProgressBar } from './batches';
import { decisionsOf } from './copy';
import { type Removal, removeCopied, sameStoreError } from './remove';
import type { Incoming, OnConflict } from '../../../core/src/entries/copy';
import { openForTransfer, type Printer, type Row, rowsOf, transfer } from './copy-report';
import { forgetMoves, noteMove } from './stranded';

export interface Migration {
  readonly from: StoreSpec;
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
export interface MigrationResult extends Removal, Aftermath {
  readonly from: string;
  readonly to: string;
  readonly dryRun: boolean;
  readonly entries: readonly Row[];
  readonly switched: boolean;
}

const NO_REMOVAL: Removal = { removed: [], changed: [] };

export async function migrate(migration: Migration, out: Printer): Promise<MigrationResult> {
  const { dryRun, onConflict, move } = migration;
  const [source, target] = [openForTransfer(migration.from), openForTransfer(migration.to)];
  if (source.id === target.id) throw sameStoreError(source, target);
  const hosts = migration.hosts?.map(hostName);
  const now = Date.now();

  const incoming = await withProgressBar((progress) => readSource(source, hosts, now, progress)).catch(
    naming(migration.from),
  );
  await refuseEmpty(incoming, hosts, source, target);
  out.log(`${printable(source.id)}: ${counted(incoming.length, 'entry', 'entries')}`);
  if (move && !dryRun) await confirmEmptying(source, incoming, migration.yes);
  const plan = await transfer(incoming, target, { spec: migration.to, dryRun, onConflict, now }, out).catch(
    naming(migration.to),
  );
  const result = { from: source.id, to: target.id, dryRun, entries: rowsOf(plan) };
  const stores = { source, target };
  const was = askedByGit(stores);
  const facts = {
    specs: { source: migration.from, target: migration.to },
    stores,
    plan,
    partial: hosts !== undefined,
    used: SIDES.filter((side) => linesFor(stores[side]).length),
  };
  if (dryRun) {
    if (move) out.log('Whatever is not skipped would then be removed from the source.');
    const switched = migration.switchGit === true;
    const copied = decisionsOf(plan).filter(({ storedAs }) => move && storedAs !== undefined);
    const removed = new Set(copied.map(({ item }) => item.key));
    const asked = [was, switched ? viaTarget(was) : was] as const;
    const { lost } = await checked({ ...facts, removed, switched, asked }, now, out);
    if (lost.length) out.note(`git would no longer get what it gets for ${someOf(lost)}`);
    return { ...result, ...NO_REMOVAL, switched: false, lost, mend: [] };
  }

  // The switch comes first: if it fails, git still needs the source.
  const answer = await wantsSwitch(migration, source, target);
  const switched = answer === 'yes';
  if (switched) switchGit(source, migration.to, out);
  if (!move) out.log('The source is unchanged.');
  const removal = move
    ? await withProgressBar((progress) => removeCopied(plan, source, target, { now, progress })).catch(
        naming(migration.from),
      )
    : NO_REMOVAL;
  const shown = move ? reportRemoval(removal, out) : NO_REMOVAL;

  const asked = [was, switched ? askedByGit(stores) : was] as const;
  const { lost, mend } = await checked(
    { ...facts, removed: new Set(removal.removed), switched, asked },
    now,
    out,
  );
  if (lost.length) out.note(`git no longer gets what it got for ${someOf(lost)}. To mend that:`, mend);
  else if (answer === 'not now') out.log('To point git at the new store, run this again with --switch.');
  if (move && !switched && lost.length) noteMove(source, { to: target.id, lost, mend });
  return { ...result, ...shown, switched, lost, mend };
}

/** The commands that a store's error quotes would otherwise go to the store that git uses. */
function naming(spec: StoreSpec): (error: unknown) => never {
  return (error) => {
    if (isStoreError(error)) error.message = textFor(spec, error.message);
    throw error;
  };
}

/** The migration stands, even if a host that it did not touch cannot be read. */
function checked(outcome: Outcome, now: number, out: Printer): Promise<Aftermath> {
  return aftermath(outcome, now).catch((error: unknown) => {
    out.note(`could not check that git still gets every answer (${messageOf(error)}); see "multi which URL"`);
    return { lost: [], mend: [] };
  });
}

/** A store keeps a host's entries together, so a port, a user or a path would select more than it says. */
function hostName(text: string): string {
  const { host, ...rest } = parseKey(text);
  if (host && Object.values(rest).every((part) => part === undefined)) return host;
  throw new InputError('--host takes a host name alone, such as git.example.com');
}

/** A mistyped path or host looks empty. So does a move that has run before, but then the target has the entries. */
async function refuseEmpty(
  incoming: readonly Incoming[],
  hosts: readonly string[] | undefined,
  source: Store,
  target: Store,
): Promise<void> {
  if (!hosts && !incoming.length && !(await target.hosts()).length) {
    throw new CommandError('not-found', `${source.id} has no entries; check --from`);
  }
  const found = new Set(incoming.map(({ key }) => hostOf(key)));
  for (const host of hosts ?? []) {
    if (!found.has(host) && !(await target.read(host)).size) {
      throw new CommandError('not-found', `${source.id} has no entries for ${host}; check --host`);
    }
  }
}

function reportRemoval(removal: Removal, out: Printer): Removal {
  const [removed, changed] = [removal.removed.map(displayKey), removal.changed.map(displayKey)];
  out.log(`Removed ${counted(removed.length, 'entry', 'entries')} from the source.`);
  for (const key of changed) {
    out.note(
      `${key} changed in the source meanwhile, and stays there; run this again with --on-conflict newer`,
    );
  }
  if (changed.length) process.exitCode = EXIT_CODES.failed;
  return { removed, changed };
}

async function wantsSwitch(
  migration: Migration,
  source: Store,
  target: Store,
): Promise<'yes' | 'no' | 'not now'> {
  if (migration.switchGit !== undefined) return migration.switchGit ? 'yes' : 'no';
  // After a part has gone over, git still needs the source for the rest.
  if (migration.hosts || (linesFor(target).length && !linesFor(source).length)) return 'no';
  return (await askYesNo(`Point git at ${target.id}?`, true)) ? 'yes' : 'not now';
}

/** Makes the lines that name the source name the target, each where it stands. With none, the user's config gets one. */
function switchGit(source: Store, spec: StoreSpec, out: Printer): void {
  const target = openStore(spec);
  const here = linesFor(source).filter(({ scope }) => scope !== 'system' && scope !== 'command');
  const elsewhere = outline().filter(
    (line) => asksStore(line, source.id) && !here.some((one) => isSameLine(one, line)),
  );
  const old = [...here, ...elsewhere];
  const general = !old.length && !linesFor(target).length;
  if (general && replacedAt(GLOBAL))
    throw new CommandError('failed', `git does not use ${source.id}, so there is no line to switch`);
  for (const helper of old) {
    const [flags, at] = [flagsOf(helper), alsoIndex(helper, source.id)];
    // A store that the line only reads stays that, or the user's own logins would go there.
    if (usesStore(helper, source.id)) repoint(helper, spec);
    else
      repoint(helper, helperLineOf(helper).spec, {
        ...flags,
        also: listOf(flags.also).with(at, alsoValue(spec)),
      });
  }
  if (general) setHelperLine(spec);
  forgetMoves(source);
  out.log(`Git now uses ${printable(target.id)}.`);

  const helpers = helpersFor();
  const [first] = helpers;
  if (first && helpers.findIndex((helper) => asksStore(helper, target.id)) > 0) {
    out.note(`git asks another helper first (${helperName(first)}, in ${first.file})`);
  }
}

/** Others may depend on a store that their keys open, or that git only reads. */
async function confirmEmptying(source: Store, incoming: readonly Incoming[], yes: boolean): Promise<void> {
  const readers = await source.readers?.([...new Set(incoming.map(({ key }) => hostOf(key)))]);
  const onlyRead = storesOf(linesFor(source)).some(
    ({ store, readOnly }) => store.id === source.id && readOnly,
  );
  if (readers?.length || onlyRead)
    await confirm(`Remove the entries from ${source.id}, which others may use?`, yes);
}

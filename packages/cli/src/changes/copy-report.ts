import type { Store } from '@git-credential-multi/core';
import {
  counted,
  DEFAULT_KEEP_DAYS,
  displayKey,
  isErasedKey,
  isLogin,
  printable,
} from '@git-credential-multi/core/internal';
import { openStore } from '../stores/open-store';
import type { StoreSpec } from '../stores/spec';
import { commandFor } from '../git/pasteable';
import { CommandError } from '../commands/support/failure';
import { formatTable } from '../system/format';
import { withProgressBar } from './batches';
import { copy, decisionsOf, type Plan, planCopy } from './copy';
import type { Action, Incoming, CopyRules } from '../../../core/src/entries/copy';

/** A command's way to the user. --json silences `log`, but not `note`. */
export interface Printer {
  readonly log: (text: string) => void;
  readonly note: (message: string, commands?: readonly string[]) => void;
}

/** What happens to one entry, as --json gives it. */
export interface Row {
  readonly key: string;
  readonly kind: 'rule' | 'login' | 'erased';
  readonly action: Action;
}

export interface StepOptions extends CopyRules {
  /** The target's words. */
  readonly spec: StoreSpec;
  readonly dryRun: boolean;
  /** Asks whether to go on, once the plan has been shown. */
  readonly approve?: () => Promise<void>;
}

const WORDS: Record<Action, { planned: string; done: string }> = {
  add: { planned: 'to add', done: 'added' },
  overwrite: { planned: 'to overwrite', done: 'overwritten' },
  same: { planned: 'already there', done: 'already there' },
  skip: { planned: 'to skip', done: 'skipped' },
  conflict: { planned: 'in conflict', done: 'in conflict' },
};

export function rowsOf(plan: Plan): Row[] {
  return decisionsOf(plan).map(({ item: { key, entry }, action }) => ({
    key: displayKey(key),
    kind: isErasedKey(key) ? 'erased' : isLogin(entry) ? 'login' : 'rule',
    action,
  }));
}

/** The steps of a migration and of an import: plan, stop at a conflict, write, verify. Gives what was done. */
export async function transfer(
  incoming: readonly Incoming[],
  target: Store,
  options: StepOptions,
  out: Printer,
): Promise<Plan> {
  const plan = await withProgressBar((progress) => planCopy(incoming, target, { ...options, progress }));
  const planned = rowsOf(plan);
  const conflicts = only(planned, 'conflict');
  const advice =
    options.onConflict === 'newer'
      ? 'neither side is known to be newer, so choose --on-conflict skip or overwrite'
      : 'choose with --on-conflict skip, overwrite or newer';
  const clash = `the store has something else under ${counted(conflicts.length, 'key')}; ${advice}`;

  if (options.dryRun) {
    printRows(planned, out);
    out.log(`Plan for ${printable(target.id)}: ${tally(planned, 'planned')}. Nothing was changed.`);
    if (conflicts.length) out.note(clash);
    return plan;
  }
  if (conflicts.length) {
    printRows(conflicts, out);
    throw new CommandError('failed', `nothing was written: ${clash}`);
  }
  if (options.approve && only(planned, 'add', 'overwrite').length) {
    printRows(planned, out);
    await options.approve();
  }

  const done = await withProgressBar((progress) => copy(plan, target, { ...options, progress }));
  const rows = rowsOf(done);
  printRows(only(rows, 'overwrite', 'skip', 'conflict'), out);
  if (only(rows, 'conflict').length) {
    throw new CommandError(
      'failed',
      `${target.id} changed meanwhile, and now has a conflict; run this again`,
    );
  }
  out.log(`Verified in ${printable(target.id)}: ${tally(rows, 'done')}.`);
  if (only(rows, 'overwrite').length) {
    const restore = commandFor(options.spec, 'restore');
    out.log(printable(`${restore} brings back what was overwritten, for ${DEFAULT_KEEP_DAYS} days.`));
  }
  return done;
}

function only(rows: readonly Row[], ...actions: string[]): Row[] {
  return rows.filter(({ action }) => actions.includes(action));
}

function printRows(rows: readonly Row[], out: Printer): void {
  const cells = rows.map(({ action, kind, key }) => [action, kind, key]);
  if (rows.length) out.log(formatTable([['ACTION', 'KIND', 'KEY'], ...cells]));
}

function tally(rows: readonly Row[], tense: 'planned' | 'done'): string {
  const parts = Object.entries(WORDS).flatMap(([action, words]) => {
    const count = only(rows, action).length;
    return count ? `${count} ${words[tense]}` : [];
  });
  return parts.join(', ') || 'nothing to do';
}

/** A remote store is opened past the agent: the marker check of a move needs the backend's own atomic change. */
export function openForTransfer(spec: StoreSpec): Store {
  const store = openStore(spec);
  return store.files ? store : openStore(spec, undefined, { mode: 'never' });
}

// Prints what `multi migrate` and `multi import` copied, or would copy.
import {
  type Action,
  DEFAULT_KEEP_DAYS,
  displayKey,
  isLogin,
  type OnConflict,
} from '@git-credential-multi/core/internal/entries';
import { counted, errorOf, explaining, isErasedKey } from '@git-credential-multi/core/internal/kit';
import { commandOn } from '../stores/open-store';
import type { Ui } from '../system/ui';
import { type Copy, itemsTo } from './copy';

/** What happens to one entry, as --json gives it. */
export interface Row {
  readonly key: string;
  readonly kind: 'rule' | 'login' | 'erased';
  readonly action: Action;
}

const WORDS: Record<Action, { planned: string; done: string }> = {
  add: { planned: 'to add', done: 'added' },
  overwrite: { planned: 'to overwrite', done: 'overwritten' },
  same: { planned: 'already there', done: 'already there' },
  skip: { planned: 'to skip', done: 'skipped' },
  conflict: { planned: 'in conflict', done: 'in conflict' },
};

/** A row for each entry, or for those with one of the given actions. */
export function rowsOf({ decisions }: Copy, ...actions: Action[]): Row[] {
  return decisions
    .filter(({ action }) => !actions.length || actions.includes(action))
    .map(({ item: { key, entry }, action }) => ({
      key: displayKey(key),
      kind: isErasedKey(key) ? 'erased' : isLogin(entry) ? 'login' : 'rule',
      action,
    }));
}

export function showRows(ui: Ui, rows: readonly Row[]): void {
  if (rows.length)
    ui.table([['ACTION', 'KIND', 'KEY'], ...rows.map(({ action, kind, key }) => [action, kind, key])]);
}

/** A conflict stops a copy before any write. A dry run only mentions it. */
export function refuseConflicts(
  ui: Ui,
  copy: Copy,
  onConflict: OnConflict | undefined,
  dryRun: boolean,
): void {
  const conflicts = rowsOf(copy, 'conflict');
  if (!conflicts.length) return;
  const problem = {
    reason: 'conflict',
    message: `the store already has a different entry for ${counted(conflicts.length, 'key')}`,
    fixes: [
      onConflict === 'newer'
        ? 'it is not known which entry is newer, so pass --on-conflict skip or overwrite'
        : 'to choose which to keep, pass --on-conflict skip, overwrite or newer',
    ],
  };
  if (dryRun) return ui.note(problem);
  showRows(ui, conflicts);
  throw errorOf(explaining('nothing was written', problem));
}

/** Sums up a copy that was carried out, or under --dry-run only planned. */
export function reportCopy(ui: Ui, copy: Copy, dryRun: boolean): void {
  const { store } = copy.write;
  const counts = Object.entries(WORDS).flatMap(([action, words]) => {
    const count = itemsTo(copy, action as Action).length;
    return count ? `${count} ${dryRun ? words.planned : words.done}` : [];
  });
  const tally = counts.join(', ') || 'nothing to do';
  showRows(ui, dryRun ? rowsOf(copy) : rowsOf(copy, 'overwrite', 'skip'));
  if (dryRun) return ui.log(`Plan for ${store.id}: ${tally}. Nothing was changed.`);
  ui.log(`Verified in ${store.id}: ${tally}.`);
  if (itemsTo(copy, 'overwrite').length)
    ui.log({
      message: `You can restore the overwritten entries for ${DEFAULT_KEEP_DAYS} days`,
      fixes: [{ say: 'see', run: commandOn(store, 'restore') }],
    });
}

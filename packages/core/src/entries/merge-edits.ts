import type { Entries, Entry } from '../store/backend';
import { definedFields, sameEntry, SECRET_FIELDS } from '../store/fields';
import { type Edit, editsBetween } from './edits';
import { nextStamp } from './entry';
import { hostOf } from './key';
import { DEFAULT_KEEP_DAYS, findKey, softDelete } from './restorable';
import { losesSecret } from './rule';

/** An entry that both the user's editor and git changed. `kept` says which change won. The other secret is not lost. */
export interface Conflict {
  readonly key: string;
  readonly kept: 'edited' | 'saved';
}

/** These fields are merged as a unit, because one side's username would not work with the other side's password. */
export const ACCOUNT_FIELDS = ['username', 'authtype', 'password_expiry_utc', ...SECRET_FIELDS];

export function editsByHost(before: Entries, after: Entries): Map<string, Edit[]> {
  const byHost = new Map<string, Edit[]>();
  for (const edit of editsBetween(before, after))
    byHost.set(hostOf(edit.key), [...(byHost.get(hostOf(edit.key)) ?? []), edit]);
  return byHost;
}

/** Applies edits to a host's entries as they are now, which git may have changed since the editor opened. */
export function mergeEdits(
  current: Entries,
  edits: readonly Edit[],
  now: number,
  keepDays: number,
): { entries: Entries; conflicts: Conflict[] } {
  let entries = current;
  const conflicts: Conflict[] = [];
  for (const { key, before, after } of edits) {
    const taken = before ? key : (findKey(entries, key) ?? key);
    const saved = entries.get(taken);
    if (taken === key && sameEntry(saved, after)) continue;
    const clash = saved !== undefined && changesAccount(before, saved) && changesAccount(before, after);
    if (clash) conflicts.push({ key, kept: after ? 'edited' : 'saved' });
    if (clash && !after) continue;

    const merged = after && saved && before && !clash ? mergeFields(before, after, saved) : after;
    // A secret that only moved to another key leaves no erased copy, because `multi rm` of the new key would miss that
    // copy.
    const moved = !merged && edits.some((other) => !other.before && !losesSecret(saved, other.after));
    const lost = merged ? losesSecret(saved, merged) : !moved;
    // The user has not seen the secret that loses a conflict, so it is kept even under --keep-erased 0.
    const next = softDelete(
      entries,
      [taken],
      now,
      clash ? keepDays || DEFAULT_KEEP_DAYS : lost ? keepDays : 0,
    );
    const stamp = changesAccount(saved, merged) ? { $saved: nextStamp(entries, now) } : undefined;
    entries = merged ? next.set(key, { ...merged, ...stamp }) : next;
  }
  return { entries, conflicts };
}

function changesAccount(before: Entry | undefined, after: Entry | undefined): boolean {
  return !before || !after || ACCOUNT_FIELDS.some((name) => before[name] !== after[name]);
}

function mergeFields(before: Entry, after: Entry, saved: Entry): Entry {
  const names = Object.keys({ ...after, ...saved });
  return definedFields(
    Object.fromEntries(names.map((name) => [name, after[name] === before[name] ? saved[name] : after[name]])),
  );
}

import type { Entries, Entry } from '../store/backend';
import { sameEntry } from '../store/fields';

/** A change to one key. A side is missing where the entry is added or removed. */
export interface Edit {
  readonly key: string;
  readonly before?: Entry;
  readonly after?: Entry;
}

/** Additions come last, so that a key which was only spelled anew is free again. */
export function editsBetween(before: Entries, after: Entries): Edit[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .map((key) => ({ key, before: before.get(key), after: after.get(key) }))
    .filter((edit) => !sameEntry(edit.before, edit.after));
}

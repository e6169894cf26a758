import type { Entries, Entry } from '../store/backend';
import { sameEntry } from '../store/fields';

/** A change to one key. `before` is missing for an added entry, and `after` for a removed one. */
export interface Edit {
  readonly key: string;
  readonly before?: Entry;
  readonly after?: Entry;
}

/** Lists additions last. If a key was only respelled, its old spelling is then removed before the new one is added. */
export function editsBetween(before: Entries, after: Entries): Edit[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .map((key) => ({ key, before: before.get(key), after: after.get(key) }))
    .filter((edit) => !sameEntry(edit.before, edit.after));
}

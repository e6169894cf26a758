import type { Entries } from '@git-credential-multi/core';
import {
  decodeText,
  displayKey,
  formatDictionary,
  formatKey,
  holdsPassword,
  InputError,
  parseKey,
  readDictionary,
} from '@git-credential-multi/core/internal';
import { CommandError } from '../oclif/failure';

const EXAMPLE = `// An entry looks like this:
// "https://git.example.com": { "username": "ann", "password": "…" }
`;

export function textToEdit(entries: Entries): string {
  return (entries.size ? '' : EXAMPLE) + formatDictionary(entries);
}

/** Reads what a person saved. A key that was there `before` passes as it is. */
export async function parseEdited(
  bytes: Buffer,
  before: Entries,
  note: (message: string) => void,
): Promise<Entries> {
  if (!decodeText(bytes).trim())
    throw new CommandError('cancelled', 'the file is empty, so nothing was changed');
  const { entries, reserved, comments } = await readDictionary(bytes);
  if (Object.keys(reserved).length)
    throw new InputError("a key cannot start with $; such names are the product's own");
  const spellings = new Map<string, number>();
  const spelling = (key: string): string => formatKey(parseKey(key));
  for (const key of entries.keys()) spellings.set(spelling(key), (spellings.get(spelling(key)) ?? 0) + 1);
  for (const key of entries.keys()) {
    if (before.has(key)) continue;
    if (holdsPassword(key))
      throw new InputError(`${displayKey(key)} holds a password; move it to the "password" field`);
    if (spellings.get(spelling(key)) !== 1)
      throw new InputError(`${displayKey(key)} means the same as another key; remove one of the two`);
  }
  if (comments.some((comment) => !EXAMPLE.includes(comment)))
    note('comments are not kept; use a field such as "note"');
  return entries;
}

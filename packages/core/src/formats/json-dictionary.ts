import { worthKeeping } from '../entries/restorable';
import { isProblemError, problemOf } from '../kit/errors';
import { formatProblem } from '../kit/problem';
import { decodeText } from '../kit/decode-text';
import type { Entries } from '../store/backend';
import { formatDictionary, readDictionary } from '../store/dictionary';
import { Reading } from './reading';

/** Writes every entry as it is, in the layout of an ejson store's plaintext. */
export function formatJson(entries: Entries): string {
  const text = formatDictionary({ entries, multi: {}, reserved: {} });
  // JSON.stringify does not escape these control characters, and a terminal would act on them.
  return text.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

/**
 * Reads a JSON file of entries. After any mistake it imports nothing, since a value could end up in the wrong entry.
 */
export async function readJson(bytes: Buffer, now: number): Promise<Reading> {
  const reading = new Reading();
  let dictionary;
  try {
    dictionary = await readDictionary(bytes);
  } catch (error) {
    if (!isProblemError(error)) throw error;
    const { line = 1, ...problem } = problemOf(error);
    reading.unreadable(formatProblem(problem), line);
    return reading;
  }
  if (Object.keys(dictionary.reserved).length) reading.leaveOut('a name that starts with $ is not an entry');
  if (Object.keys(dictionary.multi).length)
    reading.leaveOut(
      "$multi holds a store's own data, such as its recipients, which an import does not take",
    );
  const [comment] = dictionary.comments;
  if (comment !== undefined) {
    const text = decodeText(bytes);
    reading.firstComment = text.slice(0, text.indexOf(comment)).split('\n').length;
  }
  for (const [key, entry] of worthKeeping(dictionary.entries, now)) reading.add({ key, entry });
  return reading;
}

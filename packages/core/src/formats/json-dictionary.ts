import type { Entries } from '@git-credential-multi/core';
import {
  formatDictionary,
  isInputError,
  isStoreError,
  readDictionary,
  worthKeeping,
} from '@git-credential-multi/core/internal';
import { Reading } from './reading';

/** Writes every entry as it is, in the layout of an ejson store's plaintext. */
export function formatJson(entries: Entries): string {
  const text = formatDictionary({ entries, multi: {}, reserved: {} });
  // JSON.stringify leaves these controls, and a terminal acts on them.
  return text.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

/** Reads the dictionary. A mistake anywhere can shift a value into another entry, so then nothing is found. */
export async function readJson(bytes: Buffer, now: number): Promise<Reading> {
  const reading = new Reading();
  let dictionary;
  try {
    dictionary = await readDictionary(bytes);
  } catch (error) {
    if (!isInputError(error) && !isStoreError(error)) throw error;
    if (isStoreError(error) || error.message.startsWith('$multi')) {
      reading.unreadable('$multi is damaged or comes from a newer version of git-credential-multi', 1);
    } else {
      const [, line = '1', message = error.message] = /^line (\d+), (.*)$/s.exec(error.message) ?? [];
      reading.unreadable(message, Number(line));
    }
    return reading;
  }
  if (Object.keys(dictionary.reserved).length) reading.leaveOut('a name that starts with $ is not an entry');
  for (const [key, entry] of worthKeeping(dictionary.entries, now)) reading.add({ key, entry });
  return reading;
}

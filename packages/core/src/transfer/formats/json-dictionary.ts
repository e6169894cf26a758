import type { Entries, Entry } from '../../backend';
import { isEntry, isObject } from '../../entry';
import { isErasedKey, liveEntries } from '../../erased';
import { isInputError } from '../../failure';
import { formatDictionary, readDictionary } from '../../json';
import { Reading } from '../reading';
import { worthKeeping } from '../source';

// The same layout as an ejson store's plaintext, so that what `ejson -l` prints can be imported.
const VERSION = 1;

/** Writes every entry as it is. */
export function formatJson(entries: Entries): string {
  const erased = [...entries].filter(([key]) => isErasedKey(key));
  const $multi = { version: VERSION, erased: Object.fromEntries(erased) };
  const text = formatDictionary(liveEntries(entries), erased.length ? { $multi } : {});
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
    if (!isInputError(error)) throw error;
    const [, line = '1', message = error.message] = /^line (\d+), (.*)$/s.exec(error.message) ?? [];
    reading.unreadable(message, Number(line));
    return reading;
  }
  const { $multi = {}, ...reserved } = dictionary.reserved;
  const erased = erasedIn($multi);
  if (!erased) {
    reading.unreadable('$multi is damaged or comes from a newer version of git-credential-multi', 1);
    return reading;
  }
  if (Object.keys(reserved).length) reading.leaveOut('a name that starts with $ is not an entry');
  for (const [key, entry] of [...dictionary.entries, ...worthKeeping(erased, now)])
    reading.add({ key, entry });
  return reading;
}

function erasedIn(multi: unknown): Entries | undefined {
  if (!isObject(multi) || (multi.version ?? VERSION) !== VERSION) return undefined;
  const { erased = {} } = multi;
  if (!isObject(erased)) return undefined;
  const pairs = Object.entries(erased);
  const valid = pairs.filter((pair): pair is [string, Entry] => isErasedKey(pair[0]) && isEntry(pair[1]));
  return valid.length === pairs.length ? new Map(valid) : undefined;
}

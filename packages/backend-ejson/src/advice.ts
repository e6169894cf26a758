// Builds the commands that errors offer as fixes. They must name the file and its keys, or they would act on the
// default store.
import { type Context, type Fix, StoreError, type StoreErrorCode } from '@git-credential-multi/core';
import { expandPath, problemOf, quoteWord } from '@git-credential-multi/core/kit';

export const DEFAULT_FILE = '~/.credentials.json.enc';
export const DEFAULT_CLEAR_FILE = '~/.credentials.json';

/** A store's file, with its context and the keys that were named for it. */
export interface Place {
  readonly path: string;
  readonly context: Context;
  readonly keyring: { readonly named: readonly string[] };
}

export function clearPathOf(path: string): string {
  return path.endsWith('.enc') ? path.slice(0, -'.enc'.length) : `${path}.json`;
}

/** A key that comes from a variable is named `$NAME`. It is left out, because `-k` takes only files. */
function keyWords({ keyring }: Place): string[] {
  return keyring.named.flatMap((key) => (key.startsWith('$') ? [] : ['-k', key]));
}

export function ejsonCommand(place: Place, flag: '-d' | '-e', path = place.path): string[] {
  const isDefault = path === expandPath(flag === '-d' ? DEFAULT_FILE : DEFAULT_CLEAR_FILE);
  return ['ejson', ...keyWords(place), flag, ...(isDefault ? [] : [path])];
}

/** The command that undoes `ejson -d`. `-e` always adds .enc, so a store with another name must be moved back. */
export function encryptAgain(place: Place): string[] {
  const clear = clearPathOf(place.path);
  const encrypt = ejsonCommand(place, '-e', clear);
  if (`${clear}.enc` === place.path) return encrypt;
  const commands = [encrypt, ['mv', '-i', `${clear}.enc`, place.path]];
  return ['sh', '-c', commands.map((words) => words.map(quoteWord).join(' ')).join(' && ')];
}

/** A fix that runs `multi` on this store. The caller adds the flags that name the store. */
export function multiFix(say: string, ...words: string[]): Exclude<Fix, string> {
  return { say, run: ['multi', ...words], onStore: true };
}

/** Adds the store's flags to a `multi` fix that the `ejson` command prints, since git may use another store. */
export function withStoreFlags(place: Place, fix: Fix): Fix {
  if (typeof fix === 'string' || !fix.onStore) return fix;
  const file = place.path === expandPath(DEFAULT_FILE) ? [] : ['--file', place.path];
  return { ...fix, run: [...fix.run, '--backend', 'ejson', ...file, ...keyWords(place)], onStore: false };
}

/**
 * Wraps `error` in a message that starts with `outcome`, such as `cannot read FILE`. The fixes in `more` come after
 * those of `error`.
 */
export function causedBy(code: StoreErrorCode, outcome: string, error: unknown, ...more: Fix[]): StoreError {
  const { message, line, fixes = [], ...advice } = problemOf(error);
  const cause = line === undefined ? message : `line ${line}, ${message}`;
  return new StoreError(code, `${outcome}: ${cause}`, { ...advice, fixes: [...fixes, ...more] });
}

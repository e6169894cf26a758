// Commands for messages. Each must work when it is pasted, whichever store git uses and wherever the shell stands.
import { displayKey, quoteWord } from '@git-credential-multi/core/internal';
import { isAbsolute } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { allHelpers, type Helper, isFromRepository, isOurs } from './helper-lines';
import { commandOn, DEFAULT_BACKEND, type StoreSpec, storeWords, withStoreFlags } from '../stores/spec';
import type { Place } from './edit-config';
import { helperLineOf } from './find-lines';

/** Whether a command without store flags takes this store, whatever URL it is given. */
function isDefaultStore(spec: StoreSpec): boolean {
  try {
    const named = allHelpers()
      .filter(isOurs)
      .map((helper) => helperLineOf(helper).spec);
    const taken = named.length ? named : [{ backend: DEFAULT_BACKEND, options: {} }];
    return taken.every((one) => isDeepStrictEqual(one, spec));
  } catch {
    // A command without flags would stop at the line that cannot be read.
    return false;
  }
}

/** A `multi` command on a store, in quotes. It has the store's flags unless it needs none. */
export function commandFor(spec: StoreSpec, ...words: string[]): string {
  return `"${isDefaultStore(spec) ? ['multi', ...words].map(quoteWord).join(' ') : commandOn(spec, ...words)}"`;
}

/** The same for the commands that a backend's text quotes. */
export function textFor(spec: StoreSpec, text: string): string {
  return text.includes('"multi ') && !isDefaultStore(spec) ? withStoreFlags(text, spec) : text;
}

/** The command that writes the line at a place anew, in quotes. */
export function setupCommand(place: Place, ...flags: string[]): string {
  const local = place.scope === 'local' || place.scope === 'worktree' ? ['--local'] : [];
  const url = place.url === undefined ? [] : ['--url', displayKey(place.url)];
  return `"${['multi', 'setup', ...local, ...url, ...flags].map(quoteWord).join(' ')}"`;
}

/** The flags that make `setup` choose a store where git has no line yet. */
export function setupFlags(spec: StoreSpec): string[] {
  return spec.backend === DEFAULT_BACKEND && !Object.keys(spec.options).length ? [] : storeWords(spec);
}

/** The command that opens a line's file, in quotes. Git names a repository's from the top of the work tree. */
export function editCommand(helper: Helper): string {
  const byScope = isFromRepository(helper) && !isAbsolute(helper.file);
  return `"git config --edit ${byScope ? `--${helper.scope}` : `--file ${quoteWord(helper.file)}`}"`;
}

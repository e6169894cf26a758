// The pass commands that errors, warnings and findings offer as fixes.
import { type Advice, type Fix, StoreError } from '@git-credential-multi/core';
import { isStoreError, problemOf, quoteWord } from '@git-credential-multi/core/kit';
import { dirname, relative, resolve, sep } from 'node:path';

/** A command that runs pass, and so needs to be told which store is meant. */
type PassFix = Exclude<Fix, string> & { readonly runsPass?: boolean };

export function passFix(say: string, ...words: string[]): PassFix {
  return { say, run: ['pass', ...words], runsPass: true };
}

/** Makes gpg ask for the key's passphrase, and shows no secret. */
export function unlockFix(say: string, label: string): PassFix {
  return { say, run: ['sh', '-c', `pass show ${quoteWord(label)} >/dev/null`], runsPass: true };
}

/** Writes the `.gpg-id` at `path` anew. Without `--path`, pass would encrypt the whole store to these keys. */
export function initWords(root: string, path: string, ids: readonly string[]): string[] {
  const folder = relative(root, dirname(path)).split(sep).join('/');
  return ['init', ...(folder ? ['--path', folder] : []), ...ids];
}

/** Pass knows nothing of `--dir`, and would change the user's usual store. */
export function withDir<T extends Advice>(dir: string | undefined, advice: T): T {
  const fixes = advice.fixes?.map((fix) => {
    if (typeof fix === 'string') return fix;
    const { runsPass, ...command }: PassFix = fix;
    if (!runsPass || dir === undefined) return command;
    return { ...command, run: ['env', `PASSWORD_STORE_DIR=${resolve(dir)}`, ...command.run] };
  });
  return { ...advice, fixes };
}

export function errorWithDir(dir: string | undefined, error: unknown): unknown {
  if (!isStoreError(error)) return error;
  const { message, ...advice } = problemOf(error);
  return new StoreError(error.code, message, withDir(dir, advice));
}

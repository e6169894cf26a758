import { homedir } from 'node:os';
import { join, sep } from 'node:path';
import { quoteWord, realPath } from '@git-credential-multi/core/internal/kit';
import { afterLauncher, LAUNCHER_FIRST } from '../git/helper-lines';
import { loadBackend } from '../stores/plugins';
import { type HelperFlags, type StoreSpec, storeWords, wordsFromSpec } from '../stores/spec';
import { gitHome } from '../system/folders';
import { holdsPrivateKey } from '../system/secrets';
import { canHaveLauncher, ownScript, shellPath } from './launcher';

function belowHome(word: string): string | undefined {
  const homes = [gitHome(), realPath(gitHome())].map((home) => join(home, sep));
  const home = homes.find((one) => one.length > 1 && word.startsWith(one) && word !== one);
  return home && word.slice(home.length);
}

/** A path in the home folder starts with `~`, so that the line holds under another one. */
export function portableWord(word: string): string {
  const path = belowHome(word);
  return path ? `~/${shellPath(path)}` : quoteWord(word);
}

/** The same for a store in the value of `--also`, where no shell expands the `~`. */
export function alsoValue({ backend, options }: StoreSpec): string {
  // In --also, `~` means the user's profile folder, which on Windows can differ from git's home.
  const portable = (word: string): string => {
    const path = gitHome() === homedir() && belowHome(word);
    return path ? `~/${path.replaceAll(sep, '/')}` : word;
  };
  const declared = loadBackend(backend).options;
  const values = Object.entries(options).map(
    ([name, value]) => [name, declared[name]?.path ? [value ?? []].flat().map(portable) : value] as const,
  );
  return wordsFromSpec({ backend, options: Object.fromEntries(values) });
}

function program(): string {
  return canHaveLauncher() ? LAUNCHER_FIRST : `!${shellPath(ownScript())}`;
}

/**
 * Updates a line that was written by hand or by an earlier release to start the helper in today's way. Its flags stay.
 */
export function upgraded(value: string): string {
  const earlier =
    /^(multi|ejson|!git[ -]credential-(multi|ejson)|!?(\/|[a-z]:\/)[\w@%+=:,./-]*\/git-credential-(multi|ejson)(\.js)?|!'[^']*\/git-credential-multi\.js')(?= |$)/i;
  const rest = afterLauncher({ value });
  return rest === undefined || !canHaveLauncher() ? value.replace(earlier, program) : program() + rest;
}

/** The value of `credential.helper` that makes git use a store, once `installLauncher` has run. */
export function helperValue(spec: StoreSpec, flags: HelperFlags): string {
  return `${program()} ${storeWords(spec, flags).map(portableWord).join(' ')}`;
}

/** The shell command that git runs to merge or to show the store. */
export function driverValue(
  driver: 'merge-driver' | 'textconv',
  spec: StoreSpec,
  flags: HelperFlags,
): string {
  return `${program().slice(1)} ${[driver, ...storeWords(spec, flags)].map(portableWord).join(' ')}`;
}

/** A helper line that is safe to print. One that was written by hand may contain a private key. */
export function shownLine(value: string): string {
  return holdsPrivateKey(value) ? '(a line that holds a private key)' : value;
}

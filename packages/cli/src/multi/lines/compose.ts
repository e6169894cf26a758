import { printable, quoteWord, realPath } from '@git-credential-multi/core/internal';
import { join, sep } from 'node:path';
import { LAUNCHER_FIRST } from '../../git/helper-lines';
import { type HelperFlags, type StoreSpec, storeWords } from '../../stores/spec';
import { gitHome } from '../../system/folders';
import { holdsPrivateKey } from '../../system/secrets';
import { canHaveLauncher, ownScript, PROGRAM_NAME, shellPath } from './launcher';

/** A path in the home folder starts with `~`, so that the line holds under another one. */
function portableWord(word: string): string {
  const homes = [gitHome(), realPath(gitHome())].map((home) => join(home, sep));
  const home = homes.find((one) => one.length > 1 && word.startsWith(one) && word !== one);
  return home ? `~/${shellPath(word.slice(home.length))}` : quoteWord(word);
}

function program(): string {
  return canHaveLauncher() ? LAUNCHER_FIRST + PROGRAM_NAME : `!${shellPath(ownScript())}`;
}

/** A line that was written by hand or by an earlier release, with only its program changed. */
export function upgraded(value: string): string {
  const earlier =
    /^(multi|ejson|!git[ -]credential-(multi|ejson)|!?(\/|[a-z]:\/)[\w@%+=:,./-]*\/git-credential-(multi|ejson)(\.js)?|!'[^']*\/git-credential-multi\.js')(?= |$)/i;
  return value.replace(earlier, program);
}

/** The value of `credential.helper` that makes git use a store, once `installLauncher` has run. */
export function helperValue(spec: StoreSpec, flags: HelperFlags): string {
  return `${program()} ${storeWords(spec, flags).map(portableWord).join(' ')}`;
}

/** A line for people. One that was written by hand may hold a key's text. */
export function shownLine(value: string): string {
  return holdsPrivateKey(value) ? '(a line that holds a private key)' : printable(value);
}

import { realPath } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute, join, sep } from 'node:path';
import { FOLDER_NAME, PACKAGES_DIR } from '../folders';
import type { StoreSpec } from '../stores/spec';
import { quoteWord } from './shell-words';

const PROGRAM = 'git-credential-multi';
const SCRIPT = join('packages', 'cli', 'dist', `${PROGRAM}.js`);

/** The helper's own flags, as `parseWords` gives them. */
export type HelperFlags = Readonly<Record<string, string | true>>;

/** Where a command is on PATH. The folders that npm adds while a script runs will not be there for git. */
export function findOnPath(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder) && basename(dirname(folder)) !== 'node_modules')
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/** A bare name if git would find this very installation by that name, and its path otherwise. */
function program(flags: HelperFlags): string {
  const own = realPath(join(PACKAGES_DIR, '..', SCRIPT));
  const found = findOnPath(PROGRAM);
  // On Windows npm writes a script that calls the package beside it, instead of a link.
  const targets = found ? [found, join(dirname(found), 'node_modules', FOLDER_NAME, SCRIPT)] : [];
  // For `multi`, git starts a second git to find the command. Beside an answer from the agent, that is a fifth of the time.
  if (targets.some((target) => realPath(target) === own)) return flags.agent ? `!${PROGRAM}` : 'multi';
  const path = quoteWord(own.replaceAll(sep, '/'));
  // Git knows a path by its first character, so a quoted one has to be a shell command.
  return path.startsWith("'") ? `!${path}` : path;
}

/** The words that name a store, and the helper's flags. */
export function storeWords({ backend, options }: StoreSpec, flags: HelperFlags = {}): string[] {
  return Object.entries({ backend, ...options, ...flags }).flatMap(([name, values]) =>
    [values ?? []].flat().flatMap((value: string | true) => {
      if (value === true) return [`--${name}`];
      return value.startsWith('-') ? [`--${name}=${value}`] : [`--${name}`, value];
    }),
  );
}

/** The same, quoted for a shell. */
export function formatWords(spec: StoreSpec, flags?: HelperFlags): string {
  return storeWords(spec, flags).map(quoteWord).join(' ');
}

/** The value of `credential.helper` that makes git use a store. */
export function helperValue(spec: StoreSpec, flags: HelperFlags): string {
  return `${program(flags)} ${formatWords(spec, flags)}`;
}

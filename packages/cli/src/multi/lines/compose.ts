import { findOnPath, quoteWord, realPath } from '@git-credential-multi/core/internal';
import { dirname, join, sep } from 'node:path';
import type { StoreSpec } from '../../stores/spec';
import { FOLDER_NAME, PACKAGES_DIR } from '../../system/folders';

const PROGRAM = 'git-credential-multi';
const SCRIPT = join('packages', 'cli', 'dist', `${PROGRAM}.js`);

/** The helper's own flags, as `parseWords` gives them. */
export type HelperFlags = Readonly<Record<string, string | true>>;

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

/** The value of `credential.helper` that makes git use a store. */
export function helperValue(spec: StoreSpec, flags: HelperFlags): string {
  return `${program(flags)} ${storeWords(spec, flags).map(quoteWord).join(' ')}`;
}

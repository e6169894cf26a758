import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findOnPath, ProblemError, realPath } from '@git-credential-multi/core/internal/kit';

const SCRIPT = 'npm-cli.js';
/** Where npm's script is, seen from a folder of commands: behind a link, as on Windows, or as in Node's own archive. */
const PLACES = ['npm', `node_modules/npm/bin/${SCRIPT}`, `../lib/node_modules/npm/bin/${SCRIPT}`];

/**
 * The script of the npm that came with this Node, or else of the npm on PATH. We give Node the script, because the
 * `npm` command needs a shell on Windows, and a version manager's shim may choose another Node.
 */
export function findNpm(): string {
  const script = [process.execPath, findOnPath('npm') ?? []]
    .flat()
    .flatMap((command) => PLACES.map((place) => realPath(join(dirname(command), place))))
    .find((path) => path.endsWith(SCRIPT) && existsSync(path));
  if (script) return script;
  throw new ProblemError(
    'failed',
    `this command needs npm, which is neither beside ${process.execPath} nor on PATH`,
    {
      fixes: ['install npm, and run the command again'],
    },
  );
}

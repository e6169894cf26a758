import { MAX_FILE_BYTES } from '@git-credential-multi/core/internal';
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { dataDir } from '../folders';
import { CommandError } from '../oclif/failure';

/** Runs the npm that comes with oclif in the data folder, and gives its stdout. `action` reads like `pack x`. */
export function runNpm(action: string, args: readonly string[]): string {
  const fromOclif = createRequire(createRequire(__filename).resolve('@oclif/plugin-plugins'));
  const npm = join(dirname(fromOclif.resolve('npm/package.json')), 'bin', 'npm-cli.js');
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [npm, '--loglevel=error', '--color=false', ...args],
    {
      cwd: dataDir(),
      encoding: 'utf8',
      maxBuffer: MAX_FILE_BYTES,
    },
  );
  if (status === 0) return stdout;
  const reasons = stderr.split('\n').map((line) => line.replace(/^npm error ?/, '').trim());
  const reason = reasons.filter((line) => line && !/^(code|errno|syscall|path|A complete log) /.test(line));
  throw new CommandError('failed', `npm cannot ${action}: ${reason.slice(0, 4).join('; ')}`);
}

import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { readFileIfExists } from '@git-credential-multi/core';
import {
  fileFailure,
  makeFolder,
  MAX_FILE_BYTES,
  ProblemError,
} from '@git-credential-multi/core/internal/kit';
import { dataDir } from '../../system/folders';
import { findNpm } from './find-npm';

// Oclif tells one folder, git URL or remote tarball from another only if it is on a host that npm knows, and
// mixes up the rest. It does tell local tarballs apart, by name. So each such plugin is packed into one of those.
// The copy also keeps later installs working once the original is moved.
function folder(): string {
  return join(dataDir(), 'tarballs');
}

/** Packs a folder, a tarball or a URL into `destination`. Gives the package's name and the tarball's path. */
export function pack(
  origin: string,
  destination: string,
  ...flags: string[]
): { name: string; path: string } {
  try {
    makeFolder(destination);
  } catch (error) {
    throw fileFailure(`make ${destination}`, error);
  }
  const args = ['pack', '--json', '--foreground-scripts=false', '--pack-destination', destination, ...flags];
  const output = runNpm('fetch the plugin', [...args, '--', origin], destination);
  // Npm prints a list of the packages, and from version 12 an object that has them by name.
  const packages = JSON.parse(output.slice(output.search(/^[[{]$/m))) as object;
  const [{ name, filename }] = Object.values(packages) as [{ name: string; filename: string }];
  return { name, path: join(destination, filename) };
}

/** Packs a plugin into the data folder, under a name that its contents decide. */
export function keepTarball(origin: string): { name: string; path: string } {
  // Npm 12 fetches from a URL only with these flags, which earlier versions ignore. The user has named this URL.
  const allowed = origin.includes(':') ? ['--allow-git=all', '--allow-remote=all'] : [];
  const { name, path: packed } = pack(origin, folder(), ...allowed);
  const hash = createHash('sha256').update(fs.readFileSync(packed)).digest('hex').slice(0, 12);
  const path = join(folder(), `${hash}-${basename(packed)}`);
  fs.renameSync(packed, path);
  return { name, path };
}

/** Removes the tarballs that no installed plugin came from. */
export function dropUnusedTarballs(): void {
  const manifest = readFileIfExists(join(dataDir(), 'package.json'))?.toString() ?? '';
  for (const name of fs.existsSync(folder()) ? fs.readdirSync(folder()) : []) {
    if (!manifest.includes(`/${name}"`)) fs.rmSync(join(folder(), name), { force: true });
  }
}

/** Runs npm, and gives its stdout. `action` reads like `pack x`. */
export function runNpm(action: string, args: readonly string[], cwd = dataDir()): string {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [findNpm(), '--loglevel=error', '--color=false', ...args],
    {
      cwd,
      encoding: 'utf8',
      maxBuffer: MAX_FILE_BYTES,
    },
  );
  if (status === 0) return stdout;
  const reasons = stderr.split('\n').map((line) => line.replace(/^npm error ?/, '').trim());
  const reason = reasons.filter((line) => line && !/^(code|errno|syscall|path|A complete log) /.test(line));
  throw new ProblemError('failed', `npm cannot ${action}: ${reason.slice(0, 4).join('; ')}`);
}

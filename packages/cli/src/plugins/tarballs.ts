import { readFileIfExists } from '@git-credential-multi/core';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { dataDir } from '../folders';
import { runNpm } from './npm';

// Oclif tells one folder, git URL or remote tarball from another only if it is on a host that npm knows, and
// mixes up the rest. It does tell local tarballs apart, by name. So each such plugin is packed into one of those.
// The copy also keeps later installs working once the original is moved.
function folder(): string {
  return join(dataDir(), 'tarballs');
}

/** Packs a folder, a tarball or a URL into the data folder. Gives the package's name and the tarball's path. */
export function keepTarball(source: string): { name: string; path: string } {
  fs.mkdirSync(folder(), { recursive: true });
  const output = runNpm('fetch the plugin', [
    'pack',
    '--json',
    '--foreground-scripts=false',
    '--pack-destination',
    folder(),
    '--',
    source,
  ]);
  const [{ name, filename }] = JSON.parse(output.slice(output.search(/^\[$/m))) as [
    { name: string; filename: string },
  ];
  const packed = join(folder(), filename);
  const hash = createHash('sha256').update(fs.readFileSync(packed)).digest('hex').slice(0, 12);
  const path = join(folder(), `${hash}-${filename}`);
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

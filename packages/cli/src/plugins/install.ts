import { readFileIfExists, replaceFile } from '@git-credential-multi/core';
import { InputError } from '@git-credential-multi/core/internal';
import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pluginFindings } from '../doctor/plugin-findings';
import { dataDir } from '../folders';
import { describeFailure } from '../oclif/failure';
import { readPlugin } from '../stores/plugins';
import { runNpm } from './npm';
import type { Source } from './source';
import { dropUnusedTarballs, keepTarball } from './tarballs';

/**
 * Installs a plugin through oclif's `install`, and gives the names of its backends. If oclif refuses it or a
 * backend of it does not load, the data folder goes back to what it was, with any earlier version.
 */
export async function installPlugin(
  source: Source,
  install: (spec: string) => Promise<unknown>,
): Promise<string[]> {
  mkdirSync(dataDir(), { recursive: true });
  const [manifest, lockfile] = [join(dataDir(), 'package.json'), join(dataDir(), 'package-lock.json')];
  // Without a manifest here, npm would look for one in the folders above.
  const before =
    readFileIfExists(manifest) ?? Buffer.from('{ "private": true, "oclif": { "plugins": [] } }\n');
  const lockedBefore = readFileIfExists(lockfile);
  replaceFile(manifest, before);
  try {
    const { name, path } =
      'pack' in source ? keepTarball(source.pack) : { name: source.name, path: undefined };
    try {
      await install('registry' in source ? source.registry : `file:${path}`);
      const plugin = readPlugin(join(dataDir(), 'node_modules', name), false);
      const [problem] = plugin ? pluginFindings(plugin) : [];
      if (problem) throw new InputError(problem.message);
      return Object.keys(plugin?.backends ?? {});
    } catch (error) {
      replaceFile(manifest, before);
      if (lockedBefore) replaceFile(lockfile, lockedBefore);
      else rmSync(lockfile, { force: true });
      runNpm('undo the install', ['install', '--omit=dev', '--no-audit', '--prefer-offline']);
      throw new InputError(`${name} was not installed: ${reasonOf(error)}`);
    }
  } finally {
    dropUnusedTarballs();
  }
}

/** Two of oclif's messages do not say what is wrong. */
function reasonOf(error: unknown): string {
  const { message } = describeFailure(error);
  if (message === 'plugin is invalid') return 'its package.json has no "oclif" key';
  return /exited with code \d+$/.test(message)
    ? 'npm failed; see its output, or try again with --verbose'
    : message;
}

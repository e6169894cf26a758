import { rmSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { readFileIfExists, replaceFile } from '@git-credential-multi/core';
import { InputError } from '@git-credential-multi/core/internal/kit';
import type { Config } from '@oclif/core';
import { pluginFindings } from '../../doctor/plugin-findings';
import { GitConfig } from '../../git/config';
import { isOurs, ourWords } from '../../git/helper-lines';
import { findPlugin, installedPlugins, readPlugin } from '../../stores/plugins';
import { backendIn } from '../../stores/spec';
import { dataDir } from '../../system/folders';
import { say } from '../../system/stdio';
import { describeFailure } from '../support/failure';
import type { Origin } from './origin';
import { dropUnusedTarballs, keepTarball, runNpm } from './tarballs';

/**
 * Installs a plugin through oclif's `install`, and gives the names of its backends. If oclif refuses it or a
 * backend of it does not load, the data folder goes back to what it was, with any earlier version.
 */
export async function installPlugin(
  origin: Origin,
  install: (spec: string) => Promise<unknown>,
): Promise<string[]> {
  const [manifest, lockfile] = [join(dataDir(), 'package.json'), join(dataDir(), 'package-lock.json')];
  // Without a manifest here, npm would look for one in the folders above.
  const before =
    readFileIfExists(manifest) ?? Buffer.from('{ "private": true, "oclif": { "plugins": [] } }\n');
  const lockedBefore = readFileIfExists(lockfile);
  replaceFile(manifest, before);
  try {
    const { name, path } =
      'pack' in origin ? keepTarball(origin.pack) : { name: origin.name, path: undefined };
    try {
      // Oclif knows a path by its slashes, and on Windows breaks one at a space. Its npm runs in the data folder.
      await install(
        'registry' in origin
          ? origin.registry
          : `file:${relative(dataDir(), path ?? '').replaceAll(sep, '/')}`,
      );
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

/** Oclif knows a plugin by its package's name, and people by its backend's. A package's name comes first. */
export function withPackageNames(words: readonly string[], config: Config): string[] {
  const [command = '', ...names] = words;
  const removes = /^plugins:(uninstall|unlink|remove)$/.test(command);
  if (!removes && command !== 'plugins:inspect') return [...words];
  const packageOf = (name: string): string => {
    if (config.plugins.has(name) || installedPlugins().some((plugin) => plugin.name === name)) return name;
    const plugin = findPlugin(name);
    if (removes && plugin?.builtIn)
      throw new InputError(`the ${name} backend is built in, so it cannot be uninstalled`);
    return plugin?.name ?? name;
  };
  return [command, ...names.map(packageOf)];
}

/** Oclif runs this after `plugins:uninstall`. */
export async function afterUninstall(): Promise<void> {
  dropUnusedTarballs();
  for (const helper of GitConfig.read().helpers.filter(isOurs)) {
    const backend = backendIn(ourWords(helper) ?? []);
    if (backend && !findPlugin(backend)) {
      say('multi', {
        message: `${helper.file} still tells git to use the ${backend} backend`,
        fixes: [{ say: 'choose another with', run: ['multi', 'setup', '--backend', 'NAME'] }],
      });
    }
  }
}

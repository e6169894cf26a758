import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import type { Backend } from '@git-credential-multi/core';
import { InputError, isObject, messageOf } from '@git-credential-multi/core/internal/kit';
import { requireCompiled } from '../system/bytecode';
import { trustExtraCertificates } from '../system/extra-certificates';
import { dataDir, PACKAGES_DIR } from '../system/folders';

/** The version of the `Backend` and `Store` types. A plugin states the one that it was written for. */
const INTERFACE_VERSION = 1;

/** A package whose package.json has `"multi": { "interface": 1, "backends": { NAME: MODULE } }`. */
export interface Plugin {
  readonly name: string;
  readonly root: string;
  readonly builtIn: boolean;
  readonly interface: unknown;
  readonly backends: Readonly<Record<string, unknown>>;
  /** The modules behind the commands that the product installs for it, by name. */
  readonly commands: Readonly<Record<string, unknown>>;
}

/** A manifest that cannot be read counts as empty, so that one broken plugin harms no other. */
function readManifest(root: string): Record<string, unknown> {
  const file = join(root, 'package.json');
  try {
    // Checking first is much faster than catching the error for a missing file.
    const manifest: unknown =
      existsSync(file) && JSON.parse(readFileSync(file, 'utf8').replace(/^\ufeff/, ''));
    return isObject(manifest) ? manifest : {};
  } catch {
    return {};
  }
}

export function readPlugin(root: string, builtIn: boolean): Plugin | undefined {
  const { name, multi } = readManifest(root);
  if (typeof name !== 'string' || !isObject(multi) || !isObject(multi.backends)) return undefined;
  const commands = isObject(multi.commands) ? multi.commands : {};
  return { name, root, builtIn, interface: multi.interface, backends: multi.backends, commands };
}

/** What `plugins:install` and `plugins:link` recorded in the data folder. */
export function installedPlugins(): Plugin[] {
  // An empty or relative HOME would put the data folder inside the current repository.
  if (!isAbsolute(dataDir())) return [];
  const { oclif } = readManifest(dataDir());
  const records: unknown[] = isObject(oclif) && Array.isArray(oclif.plugins) ? oclif.plugins : [];
  return records.flatMap((record) => {
    const { name, root } = isObject(record) ? record : { name: record, root: undefined };
    const folder = typeof root === 'string' ? root : join('node_modules', String(name));
    return readPlugin(resolve(dataDir(), folder), false) ?? [];
  });
}

export function builtInPlugins(): Plugin[] {
  return readdirSync(PACKAGES_DIR).flatMap((name) => readPlugin(join(PACKAGES_DIR, name), true) ?? []);
}

/** The plugin that serves a backend. Only another copy of the same package can replace a built-in one. */
export function findPlugin(backend: string): Plugin | undefined {
  if (!/^[a-z0-9][\w-]*$/i.test(backend)) return undefined;
  const builtIn = readPlugin(join(PACKAGES_DIR, `backend-${backend}`), true);
  const installed = installedPlugins().find(
    (plugin) => Object.hasOwn(plugin.backends, backend) && (!builtIn || plugin.name === builtIn.name),
  );
  return installed ?? builtIn;
}

export function backendNames(): string[] {
  const names = [...builtInPlugins(), ...installedPlugins()].flatMap(({ backends }) => Object.keys(backends));
  return [...new Set(names)].sort();
}

/** Every backend that loads. */
export function workingBackends(): Backend[] {
  return backendNames().flatMap((name) => {
    try {
      return loadBackend(name);
    } catch {
      return [];
    }
  });
}

/** The module behind a command such as `ejson`. An installed copy of a built-in plugin takes its place. */
export function commandModule(command: string): string {
  const has = (plugin: Plugin): boolean => Object.hasOwn(plugin.commands, command);
  const builtIn = builtInPlugins().find(has);
  const plugin = installedPlugins().find((one) => one.name === builtIn?.name && has(one)) ?? builtIn;
  if (plugin) return resolve(plugin.root, String(plugin.commands[command]));
  throw new InputError(`no plugin has the command ${command}`, {
    fixes: ['install git-credential-multi again'],
  });
}

const backends = new Map<string, Backend>();

export function loadBackend(name: string): Backend {
  const backend = backends.get(name) ?? loadFrom(findPlugin(name), name);
  backends.set(name, backend);
  if (!backend.offline) trustExtraCertificates();
  return backend;
}

export function loadFrom(plugin: Plugin | undefined, name: string): Backend {
  if (!plugin) {
    throw new InputError(`there is no backend "${name}"`, {
      reason: 'no-backend',
      fixes: [
        `use one of ${backendNames().join(', ')}`,
        { say: 'add it with', run: ['multi', 'plugins:install', 'PACKAGE'] },
      ],
    });
  }
  const refuse = (problem: string): never => {
    const fixes = plugin.builtIn
      ? ['install git-credential-multi again']
      : ['update it', { run: ['multi', 'plugins:uninstall', plugin.name] }];
    throw new InputError(`the plugin ${plugin.name} ${problem}`, { reason: 'bad-plugin', fixes });
  };
  if (plugin.interface !== INTERFACE_VERSION) {
    refuse(
      `is for interface version ${JSON.stringify(plugin.interface)}, and this is version ${INTERFACE_VERSION}`,
    );
  }
  let loaded: unknown;
  try {
    loaded = requireCompiled(resolve(plugin.root, String(plugin.backends[name])));
  } catch (error) {
    refuse(`failed to load (${messageOf(error).split('\n')[0]})`);
  }
  const backend = isObject(loaded) ? (loaded.default ?? loaded) : undefined;
  const fits =
    isObject(backend) &&
    typeof backend.open === 'function' &&
    isObject(backend.options) &&
    Object.values(backend.options).every(isObject);
  return fits ? (backend as unknown as Backend) : refuse('does not export a backend');
}

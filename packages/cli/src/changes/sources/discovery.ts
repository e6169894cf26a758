import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { hasSecret } from '@git-credential-multi/core/internal/entries';
import { IMPORT_FORMATS, type ImportFormat } from '@git-credential-multi/core/internal/formats';
import { expandPath, isProblemError, problemOf, realPath } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../../git/config';
import { isStoreHelper, storeFilesOf, usualStoreFiles } from '../../git/plaintext-helpers';
import { folderFromEnv, gitHome } from '../../system/folders';
import { readPath } from './file';
import { LIBSECRET, managerInKeyring, readKeyring } from './keyring';
import { managerSettings } from './manager-store';
import { passFiles } from './pass-store';
import { type ImportSource, unreadable } from './source';

type PathFormat = Exclude<ImportFormat, 'keyring'>;
type Places = Record<PathFormat, (string | undefined)[]>;

/** Reads what the user has in the usual places, in the order of `IMPORT_FORMATS`. */
export async function discover(
  git: GitConfig,
  only: ImportFormat | undefined,
  now: number,
): Promise<ImportSource[]> {
  const formats: readonly ImportFormat[] = only ? [only] : IMPORT_FORMATS;
  const inFiles = await readPlaces(
    usualPlaces(git),
    formats.filter((one) => one !== 'keyring'),
    now,
  );
  return [...inFiles, ...(formats.includes('keyring') ? await readKeyrings(git, now) : [])];
}

async function readKeyrings(git: GitConfig, now: number): Promise<ImportSource[]> {
  const sources: ImportSource[] = [];
  for (const owner of [managerInKeyring(managerSettings(git).namespace, now), LIBSECRET]) {
    try {
      sources.push(await readKeyring(owner));
    } catch (error) {
      return problemOf(error).reason === 'no-keyring'
        ? sources
        : [...sources, unreadable(owner.name, 'keyring', error)];
    }
  }
  return sources.filter(({ found, problems }) => found.length || problems.length);
}

/** The plaintext files of nothing but credentials. `first` holds files of the `store` helper, in git's order. */
export async function discoverPlaintext(
  git: GitConfig,
  first: readonly string[],
  now: number,
  formats: readonly PathFormat[] = ['git-credentials', 'json', 'netrc'],
): Promise<ImportSource[]> {
  const places = usualPlaces(git);
  places['git-credentials'].unshift(...first);
  // Reading a pipe would wait for ever.
  for (const format of formats)
    places[format] = places[format].filter((path) => path && existsSync(path) && statSync(path).isFile());
  // Other programs keep a .credentials.json too.
  return (await readPlaces(places, formats, now)).filter(
    ({ format, found }) => format !== 'json' || !found.length || found.some(({ entry }) => hasSecret(entry)),
  );
}

async function readPlaces(
  places: Places,
  formats: readonly PathFormat[],
  now: number,
): Promise<ImportSource[]> {
  const sources: ImportSource[] = [];
  const seen = new Set<string>();
  for (const format of formats) {
    for (const path of places[format]) {
      if (!path || !existsSync(path) || seen.has(realPath(path))) continue;
      seen.add(realPath(path));
      try {
        if (format === 'pass' && !passFiles(path).length) continue;
        const source = await readPath(path, format, now);
        if (source.found.length || source.problems.length) sources.push(source);
      } catch (error) {
        if (!isProblemError(error)) throw error;
        sources.push(unreadable(path, format, error));
      }
    }
  }
  return sources;
}

function usualPlaces(git: GitConfig): Places {
  const home = gitHome();
  const manager = managerSettings(git);
  const data = folderFromEnv('XDG_DATA_HOME') ?? join(home, '.local', 'share');
  // A repository's own settings are for that repository, and an import would make them everyone's.
  const settings = git.settings.filter(({ scope }) => scope === 'global');
  const headers = settings.filter(({ section, name }) => section === 'http' && name === 'extraheader');
  const writers = git.helpers.filter((helper) => helper.scope === 'global' && isStoreHelper(helper));
  return {
    'git-credentials': [...writers.flatMap((helper) => storeFilesOf(helper) ?? []), ...usualStoreFiles()],
    netrc: [folderFromEnv('NETRC'), join(home, '.netrc'), join(home, '_netrc')],
    json: [expandPath('~/.credentials.json')],
    'git-config': headers.map(({ file }) => file),
    pass: [
      folderFromEnv('PASSWORD_STORE_DIR') ?? join(home, '.password-store'),
      join(data, 'gopass', 'stores', 'root'),
      manager.passStore,
    ],
    gcm: [manager.plaintext],
  };
}

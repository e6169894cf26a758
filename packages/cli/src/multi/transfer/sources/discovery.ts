import { expandPath, isInputError, isStoreError, realPath } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { readConfig, type Setting } from '../../../git/config';
import { commandOf } from '../../../git/helper-lines';
import { folderFromEnv, gitHome } from '../../../system/folders';
import { IMPORT_FORMATS, type ImportFormat } from '../flags';
import type { Source } from '../formats/reading';
import { readPath } from './file';
import { passFiles } from './pass-store';

/** Reads what the user has in the usual places, in the order of `IMPORT_FORMATS`. */
export async function discover(only: ImportFormat | undefined, now: number): Promise<Source[]> {
  const places = usualPlaces();
  const sources: Source[] = [];
  const seen = new Set<string>();
  for (const format of only ? [only] : IMPORT_FORMATS) {
    for (const path of places[format]) {
      if (!path || !existsSync(path) || seen.has(realPath(path))) continue;
      seen.add(realPath(path));
      try {
        if (format === 'pass' && !passFiles(path).length) continue;
        const source = await readPath(path, format, now);
        if (source.found.length || source.problems.length) sources.push(source);
      } catch (error) {
        if (!isInputError(error) && !isStoreError(error)) throw error;
        sources.push({
          name: path,
          format,
          found: [],
          problems: [{ kind: 'unreadable', message: error.message }],
        });
      }
    }
  }
  return sources;
}

function usualPlaces(): Record<ImportFormat, (string | undefined)[]> {
  const home = gitHome();
  const config = folderFromEnv('XDG_CONFIG_HOME') ?? join(home, '.config');
  const data = folderFromEnv('XDG_DATA_HOME') ?? join(home, '.local', 'share');
  // A repository's own settings are for that repository, and an import would make them everyone's.
  const settings = readConfig().filter(({ scope }) => scope === 'global');
  const headers = settings.filter(({ section, name }) => section === 'http' && name === 'extraheader');
  return {
    'git-credentials': [
      ...settings.map(storeFileOf),
      join(home, '.git-credentials'),
      join(config, 'git', 'credentials'),
    ],
    netrc: [folderFromEnv('NETRC'), join(home, '.netrc'), join(home, '_netrc')],
    json: [expandPath('~/.credentials.json')],
    'git-config': headers.map(({ file }) => file),
    pass: [
      folderFromEnv('PASSWORD_STORE_DIR') ?? join(home, '.password-store'),
      join(data, 'gopass', 'stores', 'root'),
    ],
  };
}

/** The file of a `credential.helper = store --file FILE` line. */
function storeFileOf(setting: Setting): string | undefined {
  if (setting.section !== 'credential' || setting.name !== 'helper') return undefined;
  const [program, ...words] = commandOf(setting)?.flatMap((word) => word.split(/(?<=^--file)=/)) ?? [];
  const file = program === 'git-credential-store' && words[0] === '--file' ? words[1] : undefined;
  return file && (isAbsolute(file) || file.startsWith('~')) ? expandPath(file) : undefined;
}

import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

export const FOLDER_NAME = 'git-credential-multi';

/** Git runs the helper inside a repository, so a relative value would let that repository supply the folder. */
export function folderFromEnv(name: string): string | undefined {
  const value = process.env[name];
  return value && isAbsolute(value) ? value : undefined;
}

/** The same folders that oclif chooses, found without loading it. */
function folder(kind: 'CONFIG' | 'DATA', fallback: string): string {
  const windows = process.platform === 'win32' ? folderFromEnv('LOCALAPPDATA') : undefined;
  const base = folderFromEnv(`XDG_${kind}_HOME`) ?? windows ?? join(homedir(), fallback);
  return folderFromEnv(`MULTI_${kind}_DIR`) ?? join(base, FOLDER_NAME);
}

export function configDir(): string {
  return folder('CONFIG', '.config');
}

/** Where `multi plugins:install` puts plugins. */
export function dataDir(): string {
  return folder('DATA', join('.local', 'share'));
}

/** The folder that holds this package and the backends that ship with it. All code runs from its dist/. */
export const PACKAGES_DIR = join(__dirname, '..', '..');

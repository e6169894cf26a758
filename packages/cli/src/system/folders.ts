import { existsSync, statSync } from 'node:fs';
import { isAbsolute, join, sep } from 'node:path';
import { homeFolder, type Problem } from '@git-credential-multi/core/internal/kit';

export const FOLDER_NAME = 'git-credential-multi';

/** Git runs the helper inside a repository, so a relative value would let that repository supply the folder. */
export function folderFromEnv(name: string): string | undefined {
  const value = process.env[name];
  return value && isAbsolute(value) ? value : undefined;
}

/** Stands in for the home folder of a user who has none. */
export const NO_HOME = '/nonexistent';

/** A container's user may have neither HOME nor a passwd entry. Oclif, the AWS SDK and plugins all ask for a home. */
export function ensureHome(): void {
  // An empty one would stand for the current folder.
  if (process.env.HOME === '') delete process.env.HOME;
  try {
    if (homeFolder()) return;
  } catch {
    // There is no passwd entry.
  }
  process.env.HOME = NO_HOME;
}

/** Where git looks for its own files, and what `~` is on a helper's line. On Windows it need not be the profile. */
export function gitHome(): string {
  const { HOMEDRIVE, HOMEPATH } = process.env;
  const share = process.platform === 'win32' && HOMEDRIVE && HOMEPATH && HOMEDRIVE + HOMEPATH;
  // Git passes over a share that is offline, and the system folder that a service gets.
  const usable = share && existsSync(share) && !/\\system32\\?$/i.test(share);
  return folderFromEnv('HOME') ?? (usable ? share : homeFolder());
}

/** Whether a folder is there and is this user's. */
export function isOwnFolder(path: string): boolean {
  try {
    // The store's file is checked with bigints too. Using one kind of stat for both saves Node from setting up the
    // other.
    return Number(statSync(path, { bigint: true }).uid) === (process.getuid?.() ?? 0);
  } catch {
    return false;
  }
}

/** XDG_RUNTIME_DIR, which is in memory. Under WSL, su or sudo it can be missing or another user's. */
export function runtimeDir(): string | undefined {
  const folder = folderFromEnv('XDG_RUNTIME_DIR');
  return folder && isOwnFolder(folder) ? folder : undefined;
}

/** The same folders that oclif chooses, found without loading it. */
function folder(kind: 'CONFIG' | 'DATA', fallback: string): string {
  const windows = process.platform === 'win32' ? folderFromEnv('LOCALAPPDATA') : undefined;
  const base = folderFromEnv(`XDG_${kind}_HOME`) ?? windows ?? join(homeFolder(), fallback);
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

/** Git's own folder under XDG_CONFIG_HOME. */
export function xdgGitFolder(): string {
  return join(folderFromEnv('XDG_CONFIG_HOME') ?? join(gitHome(), '.config'), 'git');
}

/** Adds a fix to a failure that comes from a missing home folder or a read-only config folder. */
export function withFolderAdvice(problem: Problem): Problem {
  const { reason, file, message, fixes = [] } = problem;
  if (reason !== 'no-access' || file === undefined) return problem;
  if (file.startsWith(NO_HOME))
    return {
      ...problem,
      reason: 'no-home',
      message: `${message}, and this user has no home folder`,
      fixes: ['set HOME to a folder that this user can write'],
    };
  // The failure may name a parent of the config folder.
  const isOurs = file.startsWith(configDir()) || configDir().startsWith(file + sep);
  const fix = 'set MULTI_CONFIG_DIR to a folder that you can write';
  return isOurs ? { ...problem, file: undefined, fixes: [...fixes, fix] } : problem;
}

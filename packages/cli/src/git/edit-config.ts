// Describes changes to git's config, and writes them. All changes to one file become one atomic write.
import { existsSync, statSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { fromBytes, readFileIfExists, toBytes } from '@git-credential-multi/core';
import {
  changedMeanwhile,
  InputError,
  ProblemError,
  realPath,
  replaceKeepingMode,
} from '@git-credential-multi/core/internal/kit';
import { gitHome, xdgGitFolder } from '../system/folders';
import { type ConfigEdit, type GitConfig, isFromRepository } from './config';
import { parseSetting, type Setting } from './config-includes';
import { commentAt, editText, isOwnSpelling, type Written } from './config-text';
import type { Place } from './find-lines';
import { canChange, withGitLock } from './git-lock';
import { runGit, workTree } from './run-git';

/** The name and value of a credential setting, for every URL or for one. */
type Credential = Pick<Setting, 'url' | 'name' | 'value' | 'comment'>;

/** The file that `git config --global` writes. */
function globalFile(): string {
  const [home, xdg] = [join(gitHome(), '.gitconfig'), join(xdgGitFolder(), 'config')];
  return process.env.GIT_CONFIG_GLOBAL || (existsSync(home) || !existsSync(xdg) ? home : xdg);
}

/** A setting for the end of the user's config, or of the repository's. */
export function newSetting(git: GitConfig, { scope }: Place, credential: Credential): Setting {
  const inRepository = isFromRepository({ scope });
  const file = inRepository ? git.settings.find((one) => one.scope === scope)?.file : globalFile();
  if (file === undefined) throw new InputError('--local works only inside a git repository');
  return { ...credential, scope: inRepository ? scope : 'global', file, section: 'credential', via: [] };
}

/** A setting for the file that holds `neighbour`. */
export function settingBeside({ scope, file, via }: Setting, credential: Credential): Setting {
  return { ...credential, scope, file, section: 'credential', via };
}

export function replacing(setting: Setting, value: string): ConfigEdit[] {
  return value === setting.value
    ? []
    : [{ add: { ...setting, value }, before: setting }, { remove: setting }];
}

/** The real path of a setting's file. Git gives a repository's config relative to the top of the work tree. */
export function pathOf({ file }: Setting): string {
  return realPath(isAbsolute(file) ? file : resolve(workTree() ?? '.', file));
}

/** The settings of the file that holds `setting`. A file that is included twice counts once. */
function siblingsOf(git: GitConfig, setting: Setting): Setting[] {
  const path = pathOf(setting);
  return git.everywhere.filter(
    (one) => one.scope === setting.scope && one.via.at(-1) === setting.via.at(-1) && pathOf(one) === path,
  );
}

/**
 * One changed setting for each file that differs. Files that gain a line come first, so that a crash between two writes
 * never leaves git without a helper.
 */
function changesByFile(from: GitConfig, to: GitConfig): Setting[] {
  const only = (these: GitConfig, others: GitConfig): Setting[] =>
    these.everywhere.filter((one) => !others.everywhere.includes(one));
  const changed = [...only(to, from), ...only(from, to)];
  return changed.filter((one, at) => changed.findIndex((other) => pathOf(other) === pathOf(one)) === at);
}

/** Throws unless each file that differs can be written now. */
export async function assertWritable(from: GitConfig, to: GitConfig): Promise<void> {
  for (const setting of changesByFile(from, to)) {
    const path = pathOf(setting);
    if (!canChange(path) || statSync(path, { throwIfNoEntry: false })?.isFile() === false)
      throw new ProblemError('failed', `cannot change git's config, since ${path} is not writable`, {
        reason: 'config-read-only',
        fixes: [
          'make its folder writable',
          ...(setting.scope === 'global'
            ? ['to set up only the repository that you are in, pass --local']
            : []),
        ],
      });
    await withGitLock(path, () => undefined);
  }
}

/** Whether git reads exactly these settings in a text. */
function holds(text: string, settings: readonly Written[]): boolean {
  const { ok, stdout } = runGit(['config', '--file', '-', '--no-includes', '--list', '--null'], text);
  const plain = settings.map(({ section, url, name, value }) => ({ section, url, name, value }));
  return ok && isDeepStrictEqual(stdout.split('\0').slice(0, -1).map(parseSetting), plain);
}

function readText(path: string): string {
  return fromBytes(readFileIfExists(path) ?? Buffer.alloc(0));
}

/** Rewrites git's config files so that their settings change from `from` to `to`. */
export async function writeConfig(from: GitConfig, to: GitConfig): Promise<void> {
  for (const setting of changesByFile(from, to)) {
    const path = pathOf(setting);
    const wanted = siblingsOf(to, setting);
    const old = readText(path);
    const text = editText(old, siblingsOf(from, setting), wanted);
    // Git parses the new text before we write it, and we check that the file is unchanged. So we damage neither a file
    // with unusual syntax nor another program's edit.
    const written =
      holds(text, wanted) &&
      (await withGitLock(path, () => {
        if (readText(path) !== old) return false;
        replaceKeepingMode(path, toBytes(text));
        return true;
      }));
    // A second run of the same command may have made the very same change.
    if (!written && !holds(readText(path), wanted)) throw changedMeanwhile(path);
  }
}

/** Whether this product wrote an empty helper line, as far as its spelling can tell. */
export function isOwnReset(git: GitConfig, reset: Setting): boolean {
  return isOwnSpelling(readText(pathOf(reset)), siblingsOf(git, reset).indexOf(reset), reset);
}

/** The comment at the end of a setting's line. */
export function commentOn(git: GitConfig, setting: Setting): string | undefined {
  return setting.comment ?? commentAt(readText(pathOf(setting)), siblingsOf(git, setting).indexOf(setting));
}

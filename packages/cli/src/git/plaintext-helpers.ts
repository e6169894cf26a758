// The lines of git's own `store` helper, the plaintext files behind them, and which run of `multi setup` can take
// each line out.
import { isAbsolute, join, resolve } from 'node:path';
import { expandPath, realPath } from '@git-credential-multi/core/internal/kit';
import { gitHome, xdgGitFolder } from '../system/folders';
import { type GitConfig, type Helper, isFromRepository, isHelper } from './config';
import { conditionsOf } from './config-includes';
import { GLOBAL, helpersByPattern, isWithinHost, type Place } from './find-lines';
import { canChange } from './git-lock';
import { commandOf, helperName } from './helper-lines';
import { workTree } from './run-git';
import { covers } from './url-match';

export interface PlaintextHelper {
  readonly helper: Helper;
  readonly files: readonly string[];
  /** The broadest place at which our line can replace it. */
  readonly place: Place;
  /** Setup cannot remove this line, so the user has to. */
  readonly byHand: boolean;
}

export function isStoreHelper(helper: Pick<Helper, 'value'>): boolean {
  return helperName(helper) === 'store';
}

/** The files of a line without `--file`, in the order that git reads them. */
export function usualStoreFiles(): string[] {
  return [join(gitHome(), '.git-credentials'), join(xdgGitFolder(), 'credentials')];
}

/** The files that a `store` line reads, or undefined if that depends on a shell or on the folder that git runs in. */
export function storeFilesOf(helper: Helper): string[] | undefined {
  const words = commandOf(helper)?.flatMap((word) => word.split(/(?<=^--file)=/));
  if (words?.length === 1) return usualStoreFiles();
  const file = words?.length === 3 && words[1] === '--file' ? words[2] : undefined;
  if (!file) return undefined;
  if (isAbsolute(file) || /^~[/\\]/.test(file)) return [expandPath(file)];
  const top = isFromRepository(helper) && !file.startsWith('~') && workTree();
  return top ? [resolve(top, file)] : undefined;
}

export function readsFile({ files }: PlaintextHelper, path: string): boolean {
  return files.some((file) => realPath(file) === realPath(path));
}

function placeFor(helper: Helper, files: readonly string[], { helpers }: GitConfig): Place {
  const resets = helpers
    .slice(0, helpers.indexOf(helper))
    .filter(({ value, url }) => !value && covers(url, helper.url));
  // The logins in one repository's own file must not become available to every repository.
  const hasOwnFile = files.some((file) => !usualStoreFiles().includes(file));
  if (isFromRepository(helper) && (hasOwnFile || resets.some(isFromRepository)))
    return { scope: 'local', url: helper.url };
  const own = { scope: 'global', url: helper.url };
  return resets.at(-1)?.url !== undefined || (hasOwnFile && isWithinHost(own)) ? own : GLOBAL;
}

function canTakeOut(helper: Helper, { helpers }: GitConfig): boolean {
  // The system's line is shared by all users, so we can only turn it off with an empty line. That would also turn off
  // every other helper in the system's config.
  if (helper.scope === 'system')
    return helpers.every((one) => one.scope !== 'system' || !one.value || isStoreHelper(one));
  // Under an includeIf, the line keeps the accounts of some repositories apart.
  if (helper.scope === 'command' || conditionsOf(helper).length) return false;
  return !isAbsolute(helper.file) || canChange(helper.file);
}

/** The `store` lines that git runs for some URL, here or in another repository. */
export function plaintextHelpers(git: GitConfig): PlaintextHelper[] {
  return git.everywhere
    .filter((one) => isHelper(one) && isStoreHelper(one))
    .flatMap((helper) => {
      const view = git.around(helper);
      if (![...helpersByPattern(view).values()].flat().includes(helper)) return [];
      const files = storeFilesOf(helper);
      const place = conditionsOf(helper).length ? { scope: 'local' } : placeFor(helper, files ?? [], view);
      return { helper, files: files ?? [], place, byHand: !files || !canTakeOut(helper, view) };
    });
}

// Git's own `store` helper: its lines, and the plaintext files behind them.
import { expandPath } from '@git-credential-multi/core/internal';
import { isAbsolute, join, resolve } from 'node:path';
import { commandOf, type Helper, helperName, isFromRepository } from './helper-lines';
import { runGit } from './run-git';
import { folderFromEnv, gitHome } from '../system/folders';

export function isStoreHelper(helper: Helper): boolean {
  return helperName(helper) === 'store' || /^store\s/.test(helper.value);
}

/** The files of a line without `--file`, in the order that git reads them. */
export function usualStoreFiles(): string[] {
  const config = folderFromEnv('XDG_CONFIG_HOME') ?? join(gitHome(), '.config');
  return [join(gitHome(), '.git-credentials'), join(config, 'git', 'credentials')];
}

/** The top of the work tree, where git runs its helpers. */
export function workTree(): string | undefined {
  return runGit(['rev-parse', '--show-toplevel']).stdout.replace(/\n$/, '') || undefined;
}

/** The files that a `store` line reads. Nothing if that depends on a shell, or on where git runs. */
export function storeFilesOf(helper: Helper): string[] | undefined {
  const words = commandOf(helper)?.flatMap((word) => word.split(/(?<=^--file)=/));
  if (words?.length === 1) return usualStoreFiles();
  const file = words?.length === 3 && words[1] === '--file' ? words[2] : undefined;
  if (!file) return undefined;
  if (isAbsolute(file) || /^~[/\\]/.test(file)) return [expandPath(file)];
  const top = isFromRepository(helper) && !file.startsWith('~') && workTree();
  return top ? [resolve(top, file)] : undefined;
}

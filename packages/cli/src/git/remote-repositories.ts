// Where git's transport cannot be seen, as under git-lfs and on Windows, the repository's remotes stand in for it.
import type { Address, Repository } from '@git-credential-multi/core/internal/entries';
import type { GitCommand } from './ancestors';
import { GitConfig } from './config';
import { defaultRemote, fetchUrl, pushUrls, remoteNames } from './remote';
import { purposeOf, repositoryAt } from './repository';

/** Git-lfs works on one remote. Of another program nothing is known, so any remote may be meant. */
function remotesOf(git: GitConfig, command: GitCommand | undefined): string[] {
  const names = remoteNames(git);
  if (!command?.isLfs) return names;
  const preferred = git.settings.findLast(
    ({ section, name }) => section === 'remote' && name === 'lfsdefault',
  );
  const named = command.words.slice(1).find((word) => names.includes(word) || word.includes('://'));
  const one = named ?? defaultRemote(git, preferred?.value);
  return one === undefined ? names : [one];
}

export function remoteRepositories(want: Address, command: GitCommand | undefined): Repository[] {
  let git: GitConfig;
  try {
    git = GitConfig.read();
  } catch {
    // The default account answers, whatever is wrong with git's config.
    return [];
  }
  const purpose = purposeOf(command);
  const urls = remotesOf(git, command).flatMap((remote) => [
    ...(purpose === 'push' ? [] : [fetchUrl(git, remote)]),
    ...(purpose === 'fetch' ? [] : pushUrls(git, remote)),
  ]);
  return [...new Set(urls)].flatMap((url) => repositoryAt(url, want, purpose));
}

// Guesses the repository from its remotes where we cannot see git's transport process, as under git-lfs and on Windows.
import type { Address, Repository } from '@git-credential-multi/core/internal/entries';
import type { GitCommand } from './ancestors';
import { GitConfig } from './config';
import { defaultRemote, fetchUrl, pushUrls, remoteNames } from './remote';
import { purposeOf, repositoryAt } from './repository';

/** The remotes that a request may be for. Git-lfs works on one remote, while another program may mean any. */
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
    // A broken config must not fail the request. Without a repository, the default account is used.
    return [];
  }
  const purpose = purposeOf(command);
  const urls = remotesOf(git, command).flatMap((remote) => [
    ...(purpose === 'push' ? [] : [fetchUrl(git, remote)]),
    ...(purpose === 'fetch' ? [] : pushUrls(git, remote)),
  ]);
  return [...new Set(urls)].flatMap((url) => repositoryAt(url, want, purpose));
}

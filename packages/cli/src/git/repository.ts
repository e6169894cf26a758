// Which repository a helper's request is about. Git sends no path by default, and never says whether it will push.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  type Address,
  addressOf,
  formatKey,
  parseKey,
  parseUrl,
  type Purpose,
  type Repository,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { valueProblem } from '@git-credential-multi/core/internal/kit';
import { askingCommand, type GitCommand, gitsAbove, transportUrl } from './ancestors';

/** The helper process that git started. When the agent answers, that is not the current process. */
export interface Asker {
  readonly pid: number;
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
}

/** Reads the current repository's remotes, which takes a run of git. */
type ReadRemotes = (command: GitCommand | undefined) => Promise<Repository[] | undefined>;

/** The commands that need write access. `pre-push`, `lock` and `unlock` are git-lfs commands. */
const PUSHES = /^(push|pre-push|(un)?lock)$/;

export function purposeOf(command: GitCommand | undefined): Purpose {
  if (!command) return 'unknown';
  return PUSHES.test(command.words[0] ?? '') ? 'push' : 'fetch';
}

/** The repository at a URL, but only if that has the request's protocol, host and port. */
export function repositoryAt(url: string, want: Address, purpose: Purpose): Repository[] {
  try {
    const parts = parseUrl(url);
    const address = addressOf(parts);
    if (!address || formatKey(siteOf(address)) !== formatKey(siteOf(want))) return [];
    const { path, username = '' } = parts;
    return [
      { path, username: username && !valueProblem('username', username) ? username : undefined, purpose },
    ];
  } catch {
    // The remote is an SSH address or a local path, so it needs no login from us.
    return [];
  }
}

/** Git runs a helper at the top of the work tree, or in a bare repository. */
function isInRepository({ cwd, env }: Asker): boolean {
  return env.GIT_DIR !== undefined || ['.git', 'HEAD'].some((name) => existsSync(join(cwd, name)));
}

/**
 * Implements `AccountPorts.locate` for a helper. Only Linux lets us inspect a process without running another program,
 * so other systems look only if the answer `isNeeded`.
 */
export async function locate(
  want: Address,
  isNeeded: boolean,
  asker: Asker,
  readRemotes: ReadRemotes,
): Promise<Repository[] | undefined> {
  if (!isNeeded && process.platform !== 'linux') return [];
  const gits = gitsAbove(asker.pid);
  const url = transportUrl(gits);
  if (url === undefined && !isNeeded) return [];
  const command = askingCommand(gits);
  if (url !== undefined) return repositoryAt(url, want, purposeOf(command));
  if (want.path !== undefined) return [{ path: want.path, purpose: purposeOf(command) }];
  return isInRepository(asker) ? readRemotes(command) : [];
}

/** The URL that an entry is being used for: the one given to a command, else git's own, else the entry's host. */
export function repositoryFor(key: string, url = transportUrl()): URL {
  const site = new URL(formatKey(siteOf(parseKey(key))));
  const known = url !== undefined && URL.canParse(url) ? new URL(url) : undefined;
  if (known?.origin !== site.origin) return site;
  known.password = '';
  return known;
}

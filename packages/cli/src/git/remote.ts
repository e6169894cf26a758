// What a person means by a URL, a host or a remote's name.
import {
  type Address,
  addressOf,
  holdsPassword,
  parseAddress,
  sampleUrl,
} from '@git-credential-multi/core/internal/entries';
import { InputError } from '@git-credential-multi/core/internal/kit';
import type { GitConfig, UrlConfig } from './config';
import { tryGit } from './run-git';

export interface Remote {
  /** What git connects to. */
  readonly url: string;
  readonly isRewritten: boolean;
  /** What git sends to a helper for it. */
  readonly request: UrlConfig['request'];
  readonly want: Address;
}

/** The URL of a remote, by default the one that git would fetch from. Text that names no remote is a URL already. */
function remoteUrl(git: GitConfig, given?: string): string {
  const remotes = git.settings.filter(({ section, name }) => section === 'remote' && name === 'url');
  if (given !== undefined) return remotes.find(({ url }) => url === given)?.value ?? given;
  const names = [...new Set(remotes.map(({ url }) => url))];
  const branch = tryGit(['symbolic-ref', '--quiet', '--short', 'HEAD'])?.stdout.trim();
  const tracked = git.settings.findLast(
    ({ section, url, name }) => section === 'branch' && url === branch && name === 'remote',
  );
  const name = [tracked?.value, 'origin', names.length === 1 && names[0]].find(
    (one) => one && names.includes(one),
  );
  if (name) return remoteUrl(git, name);
  throw names.length
    ? new InputError(`name a URL, or one of the remotes ${names.join(', ')}`, { reason: 'usage' })
    : new InputError('there is no remote here', { reason: 'usage', fixes: ['name a URL'] });
}

/** The URL that git connects to for a remote's URL: the longest `url.BASE.insteadOf` that starts it wins. */
export function rewrittenUrl(git: GitConfig, url: string): string {
  const [best] = git.settings
    .filter(({ section, name, value }) => section === 'url' && name === 'insteadof' && url.startsWith(value))
    .sort((a, b) => b.value.length - a.value.length);
  return best?.url === undefined ? url : best.url + url.slice(best.value.length);
}

/** What git would ask its helpers about a URL that it connects to. */
export function remoteAt(git: GitConfig, text: string, username?: string): Remote {
  if (holdsPassword(text))
    throw new InputError('the URL holds a password, so git uses that and asks no helper');
  const address = parseAddress(text);
  const url = sampleUrl({ ...address, username: username ?? address.username });
  const { request } = git.forUrl(url);
  const want = addressOf(request);
  if (!want) throw new InputError('the URL names no host');
  return { url, isRewritten: false, request, want };
}

/** Reads a URL or a remote's name. With neither, it takes the current repository's remote. */
export function resolveRemote(git: GitConfig, given: string | undefined, username?: string): Remote {
  const written = remoteUrl(git, given);
  const url = rewrittenUrl(git, written);
  return { ...remoteAt(git, url, username), isRewritten: url !== written };
}

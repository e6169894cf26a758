// Finds the `http.*` settings that git applies to a URL. `git config --get-urlmatch` will not do, because it gives only
// the last of several headers.
import { parseUrl } from '@git-credential-multi/core/internal/entries';
import type { Problem } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from './config';
import type { Setting } from './config-includes';
import { pathOf } from './edit-config';
import { closenessOf, urlMatcher } from './url-match';

/** The settings in git's order. Git skips a setting if an earlier one of that name fits the URL more closely. */
export function httpSettings(git: GitConfig, url: string): Setting[] {
  const fits = urlMatcher(parseUrl(url));
  const closest = new Map<string, number>();
  return git.settings.filter(({ section, name, url: pattern }) => {
    if (section !== 'http') return false;
    const closeness = pattern === undefined ? 0 : fits(pattern) ? closenessOf(pattern) : undefined;
    if (closeness === undefined || closeness < (closest.get(name) ?? 0)) return false;
    closest.set(name, closeness);
    return true;
  });
}

/** An empty `http.extraHeader` drops those before it. */
export function extraHeaders(settings: readonly Setting[]): Setting[] {
  const headers = settings.filter(({ name }) => name === 'extraheader');
  return headers.slice(headers.findLastIndex(({ value }) => !value) + 1);
}

/** The setting whose header git sends to a URL in place of any helper's answer. */
export function authorizationHeader(git: GitConfig, url: string): Setting | undefined {
  return extraHeaders(httpSettings(git, url)).findLast(({ value }) => /^authorization:/i.test(value));
}

/** Why git does not send a saved login to a URL, if such a header is the cause. */
export function headerInTheWay(git: GitConfig, url: string): Problem | undefined {
  const header = authorizationHeader(git, url);
  if (!header) return undefined;
  const key = ['http', header.url ?? [], 'extraHeader'].flat().join('.');
  const isInFile = header.scope !== 'command';
  const unset = (): string[] => [
    ...['git', 'config', '--file', pathOf(header)],
    ...['--unset-all', key, '^[Aa][Uu][Tt][Hh][Oo][Rr]'],
  ];
  return {
    reason: 'extra-header',
    message: 'git sends the Authorization header of http.extraHeader in place of your saved login',
    fixes: [
      isInFile
        ? { say: 'to remove the header, run', run: unset() }
        : "remove the header from git's -c options or GIT_CONFIG variables",
    ],
  };
}

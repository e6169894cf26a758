// Finds out where else git may have got a secret. The helper reads git's config for this only when it is about to save
// a login.
import type { Context, Store } from '@git-credential-multi/core';
import {
  formatKey,
  parseKey,
  parseUrl,
  type Address,
  type Request,
} from '@git-credential-multi/core/internal/entries';
import { definedFields } from '@git-credential-multi/core/internal/kit';
import type { Origin } from '@git-credential-multi/core/internal/request';
import { transportUrl } from '../git/ancestors';
import { isManagersSignIn } from '../git/call-helper';
import { GitConfig, type Helper } from '../git/config';
import { liveLines } from '../git/find-lines';
import { hasWords, isOurs, ourWords } from '../git/helper-lines';
import { helperTitle, isManager } from '../git/known-helpers';
import { hasMark } from '../stores/git-marks';
import { flagsOf, parseHelperLine } from '../stores/helper-line';
import { takeVariable } from '../system/secrets';
import { alsoOpener } from './also-stores';

let config: GitConfig | undefined;

function gitConfig(): GitConfig {
  return (config ??= GitConfig.read());
}

/** Compares hosts only, because git does not tell a helper the path by which it chose its helper lines. */
function mayServe({ url }: Helper, host: string): boolean {
  const pattern = parseKey(url ?? '').host;
  return !pattern || pattern === host || pattern.includes('*');
}

/** Opens the `--also` stores of the lines that are not the one with the `own` words. */
export function otherAlso(host: string, own: readonly string[], context: Context): (() => Store)[] {
  try {
    return liveLines(gitConfig()).flatMap((helper) => {
      const words = ourWords(helper) ?? [];
      if (!flagsOf(helper).also || !mayServe(helper, host) || hasWords(helper, own)) return [];
      const line = parseHelperLine(words);
      // This file has its own record of the variables that were taken.
      const open = alsoOpener(line, {
        ...context,
        variable: (name) => context.variable?.(name) ?? takeVariable(name),
      });
      return line.also.map((_, index) => () => open(index));
    });
  } catch {
    // A login is saved whatever is wrong with another line.
    return [];
  }
}

/** Windows does not show git's process, so there any URL in git's config counts. */
function isFromUrl({ host, password }: Request): boolean {
  const urls =
    process.platform === 'win32'
      ? gitConfig().settings.flatMap(({ url = '', value }) => [url, value])
      : [transportUrl() ?? ''];
  return urls
    .filter((url) => /^https?:\/\/[^/@]*:[^/@]*@/.test(url))
    .map(parseUrl)
    .some((url) => url.host === host && url.password === password);
}

export function otherOrigin(want: Address, request: Request, own: readonly string[]): Origin | undefined {
  try {
    if (isFromUrl(request)) return { kind: 'url' };
    if (hasMark('renewed', request.password ?? '')) return { kind: 'renewed' };
    const helpers = gitConfig().helpersFor(formatKey(want));
    const at = helpers.findIndex((helper) => hasWords(helper, own));
    const [first] = helpers;
    if (!first || at < 0) return undefined;
    const { username, password } = request;
    if (
      helpers.some(isManager) &&
      password !== undefined &&
      isManagersSignIn(request, definedFields({ username, password }))
    )
      return { kind: 'renewed' };
    return at
      ? { kind: 'helper', name: isOurs(first) ? 'another of your stores' : helperTitle(first) }
      : undefined;
  } catch {
    // A login is saved whatever is wrong with git's config.
    return undefined;
  }
}

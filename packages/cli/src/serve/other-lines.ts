// The two questions for which the helper reads git's config. Neither comes up in a request that a store answers.
import type { Context, Store } from '@git-credential-multi/core';
import { parseKey } from '@git-credential-multi/core/internal';
import { allHelpers, type Helper, helpersFor, isOurs, liveLines, ourWords } from '../git/helper-lines';
import { takeVariable } from '../system/secrets';
import { alsoOpener } from '../stores/also-stores';
import { parseHelperLine } from '../stores/helper-line';

/** Git does not tell a helper the path by which it chose its lines. */
function mayServe({ url }: Helper, host: string): boolean {
  const pattern = parseKey(url ?? '').host;
  return !pattern || pattern === host || pattern.includes('*');
}

/** A `url` in a reply makes git skip its later helpers, and choose those that save by that URL alone. */
export function mayRestart(url: string): boolean {
  try {
    const all = allHelpers();
    const { host, path } = parseKey(url);
    const needsPath = all.some((helper) => parseKey(helper.url ?? '').path && mayServe(helper, host));
    const [last, ...earlier] = helpersFor(url, all).reverse();
    return last !== undefined && isOurs(last) && !earlier.some(isOurs) && (path !== undefined || !needsPath);
  } catch {
    return false;
  }
}

/** Opens the `--also` stores of the lines that are not the one with the `own` words. */
export function otherAlso(host: string, own: readonly string[], context: Context): (() => Store)[] {
  try {
    return liveLines(allHelpers()).flatMap((helper) => {
      const words = ourWords(helper) ?? [];
      const hasAlso = words.some((word) => /^--also(=|$)/.test(word));
      if (!hasAlso || !mayServe(helper, host) || words.join('\0') === own.join('\0')) return [];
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

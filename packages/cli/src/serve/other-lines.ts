// The one question for which the helper reads git's config. It comes up only when a login is about to be saved.
import type { Context, Store } from '@git-credential-multi/core';
import { parseKey } from '@git-credential-multi/core/internal/entries';
import { GitConfig, type Helper } from '../git/config';
import { liveLines } from '../git/find-lines';
import { ourWords } from '../git/helper-lines';
import { flagsOf, parseHelperLine } from '../stores/helper-line';
import { takeVariable } from '../system/secrets';
import { alsoOpener } from './also-stores';

/** Git does not tell a helper the path by which it chose its lines. */
function mayServe({ url }: Helper, host: string): boolean {
  const pattern = parseKey(url ?? '').host;
  return !pattern || pattern === host || pattern.includes('*');
}

/** Opens the `--also` stores of the lines that are not the one with the `own` words. */
export function otherAlso(host: string, own: readonly string[], context: Context): (() => Store)[] {
  try {
    return liveLines(GitConfig.read()).flatMap((helper) => {
      const words = ourWords(helper) ?? [];
      if (!flagsOf(helper).also || !mayServe(helper, host) || words.join('\0') === own.join('\0')) return [];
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

import { parseKey } from '@git-credential-multi/core/internal';
import { allHelpers, helpersFor, isOurs } from '../git/helper-lines';

/** A `url` in a reply makes git skip its later helpers, and choose those that save by that URL alone. */
export function mayRestart(url: string): boolean {
  try {
    const all = allHelpers();
    const { host, path } = parseKey(url);
    const needsPath = all.some((helper) => {
      const pattern = parseKey(helper.url ?? '');
      return pattern.path && (pattern.host === host || pattern.host.includes('*'));
    });
    const [last, ...earlier] = helpersFor(url, all).reverse();
    return last !== undefined && isOurs(last) && !earlier.some(isOurs) && (path !== undefined || !needsPath);
  } catch {
    return false;
  }
}

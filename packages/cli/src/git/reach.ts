import { openStore } from '../stores/open';
import { type Helper, helperLineOf, helperName, helpersFor, isOurs } from './helpers';

export function usesStore(helper: Helper, storeId: string): boolean {
  try {
    return isOurs(helper) && openStore(helperLineOf(helper).spec).id === storeId;
  } catch {
    // A line that cannot be read reaches no store. `multi doctor` says what is wrong with it.
    return false;
  }
}

/** Why a store's answer for `url` might not be the one that git gets, if there is a reason. */
export function reachProblem(url: string, storeId: string): string | undefined {
  const helpers = helpersFor(url);
  const at = helpers.findIndex((helper) => usesStore(helper, storeId));
  if (at < 0) return 'git does not ask this store about that URL; see "multi setup"';
  const earlier = helpers.slice(0, at).map(helperName);
  return earlier.length
    ? `git asks another helper first (${earlier.join(', ')}); see "multi doctor"`
    : undefined;
}

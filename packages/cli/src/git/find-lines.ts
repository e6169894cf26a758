import type { Store } from '@git-credential-multi/core';
import { InputError, messageOf } from '@git-credential-multi/core/internal';
import { openStore } from '../stores/open-store';
import {
  allHelpers,
  type Helper,
  helperName,
  helpersFor,
  isFromRepository,
  isOurs,
  ourWords,
  settingOf,
} from './helper-lines';
import { type HelperLine, parseHelperLine } from '../stores/helper-line';

export function usesStore(helper: Helper, storeId: string): boolean {
  try {
    return isOurs(helper) && openStore(helperLineOf(helper).spec).id === storeId;
  } catch {
    // A line that cannot be read reaches no store. `multi doctor` says what is wrong with it.
    return false;
  }
}

/** Where among a line's `--also` stores this one is, or -1. */
export function alsoIndex(helper: Helper, storeId: string): number {
  try {
    const also = isOurs(helper) ? helperLineOf(helper).also : [];
    return also.findIndex((spec) => !(spec instanceof Error) && openStore(spec).id === storeId);
  } catch {
    return -1;
  }
}

/** Whether a line reads the store, as its own or after it. */
export function asksStore(helper: Helper, storeId: string): boolean {
  return usesStore(helper, storeId) || alsoIndex(helper, storeId) >= 0;
}

/** Why a store's answer for `url` might not be the one that git gets, if there is a reason. */
export function whyGitSkipsStore(url: string, storeId: string, helpers = helpersFor(url)): string | undefined {
  const at = helpers.findIndex((helper) => asksStore(helper, storeId));
  if (at < 0) return 'git does not ask this store about that URL; see "multi setup"';
  const earlier = helpers.slice(0, at).map(helperName);
  return earlier.length
    ? `git asks another helper first (${earlier.join(', ')}); see "multi doctor"`
    : undefined;
}

/**
 * The line of ours that a person means here: one for `url`, else the repository's, else the first general one.
 * A line for another URL does if it is all there is.
 */
export function configuredHelper(url: string | undefined, all: Helper[]): Helper | undefined {
  const ours = helpersFor(url, all).filter(isOurs);
  const narrowest = ours.find((helper) => helper.url !== undefined) ?? ours.find(isFromRepository) ?? ours[0];
  return (
    narrowest ??
    helpersFor(undefined, all).find(isOurs) ??
    all.find((helper) => helper.url !== undefined && isOurs(helper))
  );
}

/** The store and the flags on one of our lines. */
export function helperLineOf(helper: Helper): HelperLine {
  try {
    const words = ourWords(helper);
    if (!words)
      throw new InputError('only a shell can read it; name the store with --backend and its options');
    return parseHelperLine(words);
  } catch (error) {
    throw new InputError(`${settingOf(helper)}: ${messageOf(error)}`);
  }
}

/** The helper lines that read a store. */
export function linesFor(store: Store): Helper[] {
  return allHelpers().filter((helper) => asksStore(helper, store.id));
}

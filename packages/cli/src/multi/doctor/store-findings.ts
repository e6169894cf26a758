import type { Entry, Finding, Store } from '@git-credential-multi/core';
import {
  counted,
  displayKey,
  findingOf,
  hasSecret,
  isExpired,
  isLogin,
  isStoreError,
  liveEntries,
  parseKey,
  readAll,
  someOf,
} from '@git-credential-multi/core/internal';
import { assertPresent } from '../../helper/also-stores';

/** The backend's own findings. A plugin that throws instead of reporting still gets its line. */
export async function checkStore(store: Store, mustExist = false): Promise<Finding[]> {
  try {
    if (mustExist) assertPresent(store);
    return (await store.check()).map((found) =>
      found.fix || found.level === 'ok' ? found : findingOf(found.message, found.level),
    );
  } catch (error) {
    return [findingOf(error)];
  }
}

/** The entries that no longer work, or that answer more than their owner may think. */
export async function entryFindings(store: Store, now: number): Promise<Finding[]> {
  let entries: [string, Entry][];
  try {
    entries = [...liveEntries(await readAll(store))];
  } catch (error) {
    const finding = findingOf(
      error,
      isStoreError(error, 'locked') || isStoreError(error, 'denied') ? 'warning' : 'error',
    );
    return [{ ...finding, message: `the entries were not checked: ${finding.message}` }];
  }
  const warning = (problem: string, fix: string, test: (key: string, entry: Entry) => boolean): Finding[] => {
    const keys = entries.filter((pair) => test(...pair)).map(([key]) => displayKey(key));
    return keys.length ? [{ level: 'warning', message: `${problem}: ${someOf(keys.sort())}`, fix }] : [];
  };
  return [
    { level: 'ok', message: `${store.id} holds ${counted(entries.length, 'entry', 'entries')}` },
    ...warning(
      'these secrets have expired',
      'give each a new secret with "multi add KEY", or run "multi rm KEY"',
      // An OAuth helper renews one that has a refresh token.
      (_, entry) => isExpired(entry, now) && entry.oauth_refresh_token === undefined,
    ),
    ...warning(
      'these rules also answer plain http',
      'start each key with https:// in "multi edit"',
      (key, entry) => !isLogin(entry) && hasSecret(entry) && parseKey(key).protocol === undefined,
    ),
  ];
}

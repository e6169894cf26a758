import type { Entry, Finding, Store } from '@git-credential-multi/core';
import {
  canRefresh,
  counted,
  DAY,
  displayKey,
  expiresAt,
  findingOf,
  formatKey,
  hasSecret,
  hasToken,
  isExpired,
  isLogin,
  isSignIn,
  isStoreError,
  liveEntries,
  parseKey,
  quoteWord,
  readAll,
  someOf,
} from '@git-credential-multi/core/internal';
import { probeGit } from '../git/probe';
import { assertPresent } from '../stores/also-stores';
import { unchosenAccounts } from './accounts';
import type { ConfiguredStore } from '../stores/chain';
import { relativeTime } from '../system/format';

const MAX_EXPIRING = 5;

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
export async function entryFindings({ store, readOnly }: ConfiguredStore, now: number): Promise<Finding[]> {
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
  const refreshing = entries
    .filter(([, entry]) => canRefresh(entry) && !readOnly)
    .map(([key]) => displayKey(key));
  const signIns = refreshing.length
    ? `, of which these sign-ins refresh themselves: ${someOf(refreshing.sort())}`
    : '';
  return [
    { level: 'ok', message: `${store.id} holds ${counted(entries.length, 'entry', 'entries')}${signIns}` },
    ...expiryFindings(entries, now),
    ...warning(
      'these sign-ins cannot be refreshed, since git only reads their store',
      'take each out with "multi logout KEY", and sign in again in a store of your own',
      (_, entry) => readOnly && canRefresh(entry),
    ),
    ...accountFindings(entries),
    ...warning(
      'these rules also answer plain http',
      'start each key with https:// in "multi edit"',
      (key, entry) => !isLogin(entry) && hasSecret(entry) && parseKey(key).protocol === undefined,
    ),
  ];
}

/** One for each of the first few secrets that have expired, or will within a week, with the command that renews it. */
function expiryFindings(entries: readonly [string, Entry][], now: number): Finding[] {
  const ending = entries
    // An OAuth helper renews one that has its refresh token.
    .filter(
      ([, entry]) => isExpired(entry, now + 7 * DAY) && !canRefresh(entry) && !entry.oauth_refresh_token,
    )
    .sort(([, a], [, b]) => (expiresAt(b) ?? 0) - (expiresAt(a) ?? 0));
  return ending.slice(0, MAX_EXPIRING).map(([key, entry], index) => {
    const shown = quoteWord(displayKey(key));
    const renew = isSignIn(entry) ? `login ${shown}` : `add ${shown}${hasToken(entry) ? ' --bearer' : ''}`;
    const when = `${isExpired(entry, now) ? 'expired' : 'expires'} ${relativeTime(expiresAt(entry) ?? 0, now)}`;
    const more =
      index === MAX_EXPIRING - 1 && ending.length > MAX_EXPIRING
        ? `, and ${ending.length - MAX_EXPIRING} more before it`
        : '';
    return {
      level: 'warning',
      message: `the secret of ${displayKey(key)} ${when}${more}`,
      fix: `run "multi ${renew}", or "multi rm ${shown}"`,
    };
  });
}

/** The sites with several accounts, for which git names no user in this folder. */
function accountFindings(entries: readonly [string, Entry][]): Finding[] {
  const sites = new Map<string, Map<string, Entry>>();
  for (const [key, entry] of entries) {
    const { protocol = 'https', host, port } = parseKey(key);
    const site = formatKey({ protocol, host, port });
    sites.set(site, (sites.get(site) ?? new Map<string, Entry>()).set(key, entry));
  }
  return [...sites].flatMap(([site, own]): Finding[] => {
    const choice = own.size > 1 && site.startsWith('http') && unchosenAccounts(parseKey(site), own);
    const { username, path } = choice ? probeGit(`${site}/a`).request : {};
    return choice && (username ?? path) === undefined ? [{ level: 'warning', ...choice }] : [];
  });
}

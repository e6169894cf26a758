// The entries that no longer work, or that answer more than their owner may think.
import type { Entry } from '@git-credential-multi/core';
import {
  canRefresh,
  DAY,
  displayKey,
  entryName,
  expiresAt,
  hasSecret,
  hasToken,
  isExpired,
  isLogin,
  isSignIn,
  liveEntries,
  parseKey,
} from '@git-credential-multi/core/internal/entries';
import { counted, isStoreError, readAll, someOf } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../git/config';
import type { ConfiguredStore } from '../stores/chain';
import { commandOn, type OpenStore } from '../stores/open-store';
import { relativeTime } from '../system/format';
import { type Diagnosis, diagnosisOf } from '../system/ui';
import { accountFindings } from './accounts';
import { refusedFindings } from './rejected-findings';

const MAX_EXPIRING = 5;

export async function entryFindings(
  git: GitConfig,
  { store, role }: ConfiguredStore,
  now: number,
): Promise<Diagnosis[]> {
  let entries: [string, Entry][];
  try {
    entries = [...liveEntries(await readAll(store))];
  } catch (error) {
    const finding = diagnosisOf(
      error,
      isStoreError(error, 'locked') || isStoreError(error, 'denied') ? 'warning' : 'error',
    );
    return [{ ...finding, message: `the entries were not checked: ${finding.message}` }];
  }
  const keysWhere = (test: (entry: Entry, key: string) => boolean): string[] =>
    entries
      .filter(([key, entry]) => test(entry, key))
      .map(([key]) => key)
      .sort();
  const listed = (keys: readonly string[]): string => someOf(keys.map(displayKey));
  const signIns = keysWhere(canRefresh);
  const forHttp = keysWhere(
    (entry, key) => !isLogin(entry) && hasSecret(entry) && parseKey(key).protocol === undefined,
  );

  const refreshing =
    signIns.length && role === 'own'
      ? `, of which these sign-ins refresh themselves: ${listed(signIns)}`
      : '';
  const findings: Diagnosis[] = [
    {
      level: 'ok',
      reason: 'entries',
      message: `${store.id} holds ${counted(entries.length, 'entry', 'entries')}${refreshing}`,
    },
    ...refusedFindings(store, entries),
    ...(await exposureFindings(store, entries)),
    ...expiryFindings(store, entries, now),
    ...accountFindings(git, store, entries),
  ];
  if (signIns[0] !== undefined && role !== 'own')
    findings.push({
      level: 'warning',
      reason: 'not-refreshed',
      message: `these sign-ins cannot be refreshed, since git only reads their store: ${listed(signIns)}`,
      fixes: [
        {
          say: 'take each out as with',
          run: commandOn(store, 'logout', entryName(signIns[0])),
          after: 'and sign in again in a store of your own',
        },
      ],
    });
  if (forHttp.length)
    findings.push({
      level: 'warning',
      reason: 'plain-http',
      message: `these rules also answer plain http: ${listed(forHttp)}`,
      fixes: [{ say: 'start each key with https:// in', run: commandOn(store, 'edit') }],
    });
  return findings;
}

function renewCommand(store: OpenStore, key: string, entry: Entry): string[] {
  const name = entryName(key);
  if (isSignIn(entry)) return commandOn(store, 'login', name);
  return commandOn(store, 'add', name, ...(hasToken(entry) ? ['--bearer'] : []));
}

/** One for each entry whose secret a removed key could read. */
async function exposureFindings(store: OpenStore, entries: readonly [string, Entry][]): Promise<Diagnosis[]> {
  const readers = new Map<string, string[]>();
  for (const { fingerprint, comment, entries: keys } of (await store.exposures?.()) ?? [])
    for (const key of keys) readers.set(key, [...(readers.get(key) ?? []), comment || fingerprint]);
  return entries.flatMap(([key, entry]): Diagnosis[] => {
    const names = readers.get(key);
    if (!names) return [];
    return [
      {
        level: 'warning',
        reason: 'exposed',
        message: `the secret of ${entryName(key)} has not been replaced since a key that could read it was removed (${names.join(', ')})`,
        fixes: [
          { say: 'revoke it at its server, then save a new one with', run: renewCommand(store, key, entry) },
          { say: 'if it is no longer needed, run', run: commandOn(store, 'rm', entryName(key)) },
        ],
      },
    ];
  });
}

/** One for each of the first few secrets that have expired, or will within a week, with the command that renews it. */
function expiryFindings(store: OpenStore, entries: readonly [string, Entry][], now: number): Diagnosis[] {
  const ending = entries
    // An OAuth helper renews one that has its refresh token.
    .filter(
      ([, entry]) => isExpired(entry, now + 7 * DAY) && !canRefresh(entry) && !entry.oauth_refresh_token,
    )
    .sort(([, a], [, b]) => (expiresAt(b) ?? 0) - (expiresAt(a) ?? 0));
  return ending.slice(0, MAX_EXPIRING).map(([key, entry], index) => {
    const name = entryName(key);
    const when = `${isExpired(entry, now) ? 'expired' : 'expires'} ${relativeTime(expiresAt(entry) ?? 0, now)}`;
    const more =
      index === MAX_EXPIRING - 1 && ending.length > MAX_EXPIRING
        ? `, and ${ending.length - MAX_EXPIRING} more before it`
        : '';
    return {
      level: 'warning',
      reason: isExpired(entry, now) ? 'expired' : 'expiring',
      message: `the secret of ${name} ${when}${more}`,
      fixes: [{ run: renewCommand(store, key, entry) }, { run: commandOn(store, 'rm', name) }],
    };
  });
}

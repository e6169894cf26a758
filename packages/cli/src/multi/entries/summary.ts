import type { Entry } from '@git-credential-multi/core';
import {
  displayKey,
  displayUsername,
  expiresAt,
  hasToken,
  hostOf,
  isExpired,
  isLogin,
  parseKey,
  savedAt,
  usernameOf,
} from '@git-credential-multi/core/internal';
import { formatTable, relativeTime } from '../terminal/format';

/** An entry without its secrets, as --json gives it. Times are ISO 8601. */
export interface Summary {
  readonly key: string;
  readonly kind: 'rule' | 'login';
  readonly username: string | null;
  readonly secrets: readonly ('password' | 'token' | 'refresh-token')[];
  readonly expires: string | null;
  readonly expired: boolean;
  readonly saved: string | null;
}

/** A time that a Date cannot hold is as good as never. */
export function isoTime(time: number | undefined): string | null {
  return new Date(time ?? NaN).toJSON();
}

export function summarize(key: string, entry: Entry, now: number): Summary {
  const username = usernameOf({ entry, address: parseKey(key) });
  const held = {
    password: entry.password !== undefined,
    token: hasToken(entry),
    'refresh-token': entry.oauth_refresh_token !== undefined,
  };
  return {
    key: displayKey(key),
    kind: isLogin(entry) ? 'login' : 'rule',
    username: username === undefined ? null : displayUsername(username),
    secrets: (Object.keys(held) as (keyof typeof held)[]).filter((name) => held[name]),
    expires: isoTime(expiresAt(entry)),
    expired: isExpired(entry, now),
    saved: isoTime(savedAt(entry)),
  };
}

/** By host, so that a host's rules and logins stand together. */
export function sortedByHost(entries: Iterable<[string, Entry]>): [string, Entry][] {
  return [...entries]
    .map((pair) => ({ pair, order: `${hostOf(pair[0])} ${pair[0]}` }))
    .sort((a, b) => (a.order < b.order ? -1 : 1))
    .map(({ pair }) => pair);
}

export function expiryInWords({ expires, expired }: Summary, now: number): string {
  return expires ? `${expired ? 'expired ' : ''}${relativeTime(Date.parse(expires), now)}` : '-';
}

export function summaryTable(summaries: readonly Summary[], now: number): string {
  return formatTable([
    ['KEY', 'KIND', 'USERNAME', 'SECRET', 'EXPIRES', 'SAVED'],
    ...summaries.map((summary) => [
      summary.key,
      summary.kind,
      summary.username ?? '-',
      summary.secrets.join(', ') || '-',
      expiryInWords(summary, now),
      summary.saved ? relativeTime(Date.parse(summary.saved), now) : '-',
    ]),
  ]);
}

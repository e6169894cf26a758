import type { Entry } from '@git-credential-multi/core';
import {
  canRefresh,
  displayKey,
  displayUsername,
  entryName,
  expiresAt,
  hasToken,
  hostOf,
  isApp,
  isBinding,
  isExpired,
  isLogin,
  isSignIn,
  parseKey,
  savedAt,
  usernameOf,
} from '@git-credential-multi/core/internal/entries';
import { relativeTime } from '../../system/format';

/** An entry without its secrets, as --json gives it. Times are ISO 8601. */
export interface Summary {
  /** With a mask for a token that stands in its username. */
  readonly key: string;
  /** What a command takes to mean this entry and no other. */
  readonly name: string;
  readonly kind: 'rule' | 'login';
  /** A rule that only says which account to use, as `multi use` writes it. */
  readonly binding: boolean;
  readonly username: string | null;
  readonly secrets: readonly ('password' | 'token' | 'refresh-token' | 'app-key')[];
  readonly expires: string | null;
  readonly expired: boolean;
  readonly saved: string | null;
  /** For a login that `multi login` made. */
  readonly signIn: {
    readonly way: 'token' | 'oauth' | 'app';
    readonly forge: string;
    readonly account: string | null;
    /** The token is refreshed, so its expiry does not end the sign-in. */
    readonly refreshes: boolean;
  } | null;
}

/** A time that a Date cannot hold is as good as never. */
export function isoTime(time: number | undefined): string | null {
  return new Date(time ?? NaN).toJSON();
}

/** `readOnly`: git only reads the entry's store. */
export function summarize(key: string, entry: Entry, now: number, readOnly = false): Summary {
  const username = usernameOf({ entry, address: parseKey(key) });
  const held = {
    password: entry.password !== undefined,
    token: hasToken(entry),
    'refresh-token': entry.oauth_refresh_token !== undefined || canRefresh(entry),
    'app-key': isApp(entry),
  };
  return {
    key: displayKey(key),
    name: entryName(key),
    kind: isLogin(entry) ? 'login' : 'rule',
    binding: isBinding(entry),
    username: username === undefined ? null : displayUsername(username),
    secrets: (Object.keys(held) as (keyof typeof held)[]).filter((name) => held[name]),
    expires: isoTime(expiresAt(entry)),
    expired: isExpired(entry, now),
    saved: isoTime(savedAt(entry)),
    signIn: isSignIn(entry)
      ? {
          way: isApp(entry) ? 'app' : entry.$client === undefined ? 'token' : 'oauth',
          forge: entry.$forge ?? '',
          account: entry.$account === undefined ? null : displayUsername(entry.$account),
          refreshes: isApp(entry) || (canRefresh(entry) && !readOnly),
        }
      : null,
  };
}

/** By host, so that a host's rules and logins stand together. */
export function sortedByHost(entries: Iterable<[string, Entry]>): [string, Entry][] {
  return [...entries]
    .map((pair) => ({ pair, order: `${hostOf(pair[0])} ${pair[0]}` }))
    .sort((a, b) => (a.order < b.order ? -1 : 1))
    .map(({ pair }) => pair);
}

export function kindInWords({ kind, binding, signIn }: Summary): string {
  if (binding) return 'binding';
  return signIn ? 'sign-in' : kind;
}

export function expiryInWords({ expires, expired, signIn }: Summary, now: number): string {
  if (signIn?.refreshes) return 'refreshes itself';
  return expires ? `${expired ? 'expired ' : ''}${relativeTime(Date.parse(expires), now)}` : '-';
}

export function summaryRows(summaries: readonly Summary[], now: number): string[][] {
  return [
    ['KEY', 'KIND', 'USERNAME', 'SECRET', 'EXPIRES', 'SAVED'],
    ...summaries.map((summary) => [
      summary.name,
      kindInWords(summary),
      summary.signIn?.account ?? summary.username ?? '-',
      // Git gets a sign-in's token as a password, but the user knows it as a token.
      summary.secrets.join(', ').replace('password', summary.signIn ? 'token' : '$&') || '-',
      expiryInWords(summary, now),
      summary.saved ? relativeTime(Date.parse(summary.saved), now) : '-',
    ]),
  ];
}

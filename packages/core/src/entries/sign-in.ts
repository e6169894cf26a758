// What `multi login` adds to a login. All of it is in `$` fields, which never go to git.
import { shortHash } from '../kit/hash';
import type { Entry } from '../store/backend';
import { definedFields } from '../store/fields';
import { expiresAt, isLogin } from './entry';

export const SIGN_IN_FIELDS = [
  '$forge',
  '$forgeUrl',
  '$account',
  '$anyUser',
  '$path',
  '$client',
  '$clientSecret',
  '$clientAuth',
  '$scopes',
  '$issuer',
  '$tokenEndpoint',
  '$revokeEndpoint',
  '$refreshToken',
  '$issued',
  '$former',
  '$attempt',
  '$failures',
  '$appId',
  '$appKey',
  '$appOwner',
] as const;

export type SignInFields = { readonly [Name in (typeof SIGN_IN_FIELDS)[number]]?: string };

const MARGIN_MS = 60_000;
const MAX_FORMER = 4;
const ISSUED = '/issued/';

/** Whether `multi login` made the entry, with a token or with OAuth. */
export function isSignIn(entry: Entry): boolean {
  return isLogin(entry) && entry.$forge !== undefined;
}

/** Whether a username is a placeholder, such as `oauth2`, that does not identify a person. */
export function isStandIn(username = ''): boolean {
  return /^(oauth2?|git|token|x-[\w-]+)$/i.test(username);
}

export function canRefresh(entry: Entry): boolean {
  return isSignIn(entry) && entry.$refreshToken !== undefined && entry.$tokenEndpoint !== undefined;
}

/** The user that GitHub wants beside an app's token. */
export const APP_USER = 'x-access-token';

/** A GitHub App has a key in place of a token, and mints a token for each repository. */
export function isApp(entry: Entry): boolean {
  return isSignIn(entry) && entry.$appId !== undefined && entry.$appKey !== undefined;
}

/** Whether the entry makes its own tokens, from a refresh token or an app's key that git never sees. */
export function renewsItself(entry: Entry): boolean {
  return canRefresh(entry) || isApp(entry);
}

/**
 * Whether this app may have minted the token. Git before 2.46 does not say where a token came from, and minted tokens
 * are not kept in the store.
 */
export function mayBeMintedBy(entry: Entry, username: string | undefined, token = ''): boolean {
  return isApp(entry) && username === APP_USER && !/^(gh[pou]_|github_pat_)/.test(token);
}

/**
 * Whether the sign-in needs a new token: it has none, or the time left is under a minute and under a tenth of the
 * token's life. It is never refreshed sooner, because at GitHub and GitLab a refresh revokes the token that a running
 * git may be using.
 */
export function isDue(entry: Entry, now: number): boolean {
  if (!canRefresh(entry)) return isApp(entry);
  const end = expiresAt(entry) ?? Infinity;
  const life = end - (Date.parse(entry.$issued ?? '') || -Infinity);
  return entry.password === undefined || end - now <= Math.max(0, Math.min(MARGIN_MS, life / 10));
}

/**
 * Distinguishes an entry from a later one under the same key. It includes `$issued`, because a refresh leaves `$saved`
 * alone so as not to reorder the accounts.
 */
export function versionOf(entry: Entry | undefined): string {
  return (entry?.$saved ?? '') + (entry?.$issued === undefined ? '' : ISSUED + entry.$issued);
}

export function isOAuthVersion(version: string): boolean {
  return version.includes(ISSUED);
}

function digestOf(token: string): string {
  return shortHash(token, 16);
}

/**
 * Removes the sign-in's access token. A digest of the token stays, so that the token is recognised if a running git
 * asks to save it.
 */
export function withoutAccess(entry: Entry, now: number): Entry {
  const { password, $former, ...rest } = entry;
  if (password === undefined) return entry;
  const former = [digestOf(password), ...($former?.split(' ') ?? [])].slice(0, MAX_FORMER);
  const end = Math.min(now, expiresAt(entry) ?? now);
  return { ...rest, password_expiry_utc: String(Math.floor(end / 1000)), $former: former.join(' ') };
}

/** Whether this is the sign-in's current OAuth token or one of its recent ones. */
export function wasIssued(token: string, { password, $issued, $former }: Entry): boolean {
  return $issued !== undefined && (password === token || !!$former?.includes(digestOf(token)));
}

/** Removes the sign-in fields, for an entry that gets its secret from somewhere else. */
export function withoutSignIn(entry: Entry): Entry {
  return definedFields({ ...entry, ...Object.fromEntries(SIGN_IN_FIELDS.map((name) => [name, undefined])) });
}

/**
 * Compares two versions of one sign-in: above 0 if `a` is newer, and below 0 if `b` is. A version whose refresh token
 * was rejected is older, because the other version may have used that token up. A tie goes to `a`.
 */
export function refreshLead(a: Entry, b: Entry): number | undefined {
  if (a.$issued === undefined || b.$issued === undefined || a.$saved !== b.$saved) return undefined;
  return Number(canRefresh(a)) - Number(canRefresh(b)) || Date.parse(a.$issued) - Date.parse(b.$issued) || 1;
}

/** Simulates a refresh, for commands that explain an answer without contacting the server. */
export function asRefreshed({ password_expiry_utc, password = '', ...rest }: Entry): Entry {
  return { ...rest, password };
}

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

/** Whether `multi login` made it, by a token or by OAuth. */
export function isSignIn(entry: Entry): boolean {
  return isLogin(entry) && entry.$forge !== undefined;
}

/** Whether a name is one that URLs and forges put in the user's place, where that names nobody. */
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

/** Whether the entry's real secret is one that git never gets. */
export function renewsItself(entry: Entry): boolean {
  return canRefresh(entry) || isApp(entry);
}

/** Whether an app may have minted this. Git before 2.46 does not say, and the store keeps no such token. */
export function mayBeMintedBy(entry: Entry, username: string | undefined, token = ''): boolean {
  return isApp(entry) && username === APP_USER && !/^(gh[pou]_|github_pat_)/.test(token);
}

/**
 * Whether its token is gone, or has under a minute and a tenth of its life left. It is not refreshed sooner, not even
 * in the background: at GitHub and GitLab a refresh ends the token that a running git may be using.
 */
export function isDue(entry: Entry, now: number): boolean {
  if (!canRefresh(entry)) return isApp(entry);
  const end = expiresAt(entry) ?? Infinity;
  const life = end - (Date.parse(entry.$issued ?? '') || -Infinity);
  return entry.password === undefined || end - now <= Math.max(0, Math.min(MARGIN_MS, life / 10));
}

/** Tells an entry from a later one under its key. A refresh leaves `$saved` alone, since that orders the accounts. */
export function versionOf(entry: Entry | undefined): string {
  return (entry?.$saved ?? '') + (entry?.$issued === undefined ? '' : ISSUED + entry.$issued);
}

export function isOAuthVersion(version: string): boolean {
  return version.includes(ISSUED);
}

function digestOf(token: string): string {
  return shortHash(token, 16);
}

/** The sign-in without its access token. A git that still has the token will offer it for saving, so a digest stays. */
export function withoutAccess(entry: Entry, now: number): Entry {
  const { password, $former, ...rest } = entry;
  if (password === undefined) return entry;
  const former = [digestOf(password), ...($former?.split(' ') ?? [])].slice(0, MAX_FORMER);
  const end = Math.min(now, expiresAt(entry) ?? now);
  return { ...rest, password_expiry_utc: String(Math.floor(end / 1000)), $former: former.join(' ') };
}

/** Whether OAuth gave the entry this token, now or until lately. */
export function wasIssued(token: string, { password, $issued, $former }: Entry): boolean {
  return $issued !== undefined && (password === token || !!$former?.includes(digestOf(token)));
}

/** The entry as an ordinary one, for when it gets a secret from elsewhere. */
export function withoutSignIn(entry: Entry): Entry {
  return definedFields({ ...entry, ...Object.fromEntries(SIGN_IN_FIELDS.map((name) => [name, undefined])) });
}

/**
 * Of two versions of one sign-in, whether the first is ahead (above 0) or behind. One whose refresh token was found
 * dead is behind, since the other may be what spent it. Of two that are level, either will do.
 */
export function refreshLead(a: Entry, b: Entry): number | undefined {
  if (a.$issued === undefined || b.$issued === undefined || a.$saved !== b.$saved) return undefined;
  return Number(canRefresh(a)) - Number(canRefresh(b)) || Date.parse(a.$issued) - Date.parse(b.$issued) || 1;
}

/** How the sign-in answers once it is refreshed, for a command that only explains. */
export function asRefreshed({ password_expiry_utc, password = '', ...rest }: Entry): Entry {
  return { ...rest, password };
}

// Decides the key under which a sign-in is saved, and the organisation or repository that it is bound to.
import type { Entries, Entry } from '@git-credential-multi/core';
import {
  accountsOf,
  type Address,
  bindingAt,
  defaultEntry,
  isLogin,
  isStandIn,
  matches,
  segmentsOf,
  siteOf,
  withBinding,
} from '@git-credential-multi/core/internal/entries';
import { FORGES, type Site } from './forges';

/** What the user's arguments say about the account and the URL to sign in to. */
export interface Naming {
  /** What git asks about. */
  readonly want: Address;
  /** The value of `--username`. */
  readonly username?: string;
  /** The user typed the URL, so its path counts. The path of a remote only shows which repository they were in. */
  readonly isTyped?: boolean;
}

export interface Placement {
  /** The address of the login's key. */
  readonly address: Address & { readonly username: string };
  /** The username that git sends with the token. */
  readonly username: string;
  /** The username in the key is only a label, so the login also answers for a URL that names another user. */
  readonly isLabelled: boolean;
  /** The path that the person named for this account. */
  readonly scope?: { readonly path: string; readonly kind: 'organisation' | 'repository' | 'exclusive' };
}

/** The username to use if the forge accepts any name with a token, and has not said whose token it is. */
export const ANY_USER = 'oauth2';

function scopeOf({ want, isTyped }: Naming, site: Site, path: string | undefined): Placement['scope'] {
  const segments = segmentsOf(path);
  const [first] = segments;
  if (first !== undefined && FORGES[site.forge]?.organisationHost === want.host)
    return { path: first, kind: 'exclusive' };
  const depth = segments.length - segmentsOf(new URL(site.base).pathname).length;
  if (!isTyped || depth < 1) return undefined;
  const isOrganisation = depth === 1 && !path?.endsWith('.git');
  return { path: segments.join('/'), kind: isOrganisation ? 'organisation' : 'repository' };
}

/**
 * `path` is the URL's path, `account` is the account's name according to the forge, and `fixedUser` is the username
 * that the forge requires with the token.
 */
export function placeSignIn(
  naming: Naming,
  site: Site,
  path: string | undefined,
  { account, fixedUser }: { readonly account?: string; readonly fixedUser?: string },
): Placement {
  const { want } = naming;
  const scope = scopeOf(naming, site, path);
  const user = want.username ?? account ?? fixedUser ?? ANY_USER;
  const username = naming.username ?? fixedUser ?? user;
  // A login's path must match exactly, so a key with an organisation's path would fit none of its repositories.
  const keyPath = scope && scope.kind !== 'repository' ? undefined : want.path;
  const keptAs = (name: string, isLabelled: boolean): Placement => ({
    address: { ...siteOf(want), username: name, path: keyPath },
    username,
    isLabelled,
    scope,
  });
  if (scope?.kind === 'exclusive')
    return { ...keptAs(scope.path, true), username: want.username ?? scope.path };
  // A token whose account is unknown is named after its path. Otherwise two such tokens would get the same key, and
  // replace each other.
  if (scope && isStandIn(user)) return keptAs(`${scope.path.replaceAll('/', '-')}-token`, true);
  return keptAs(user, !!FORGES[site.forge]?.organisationHost && want.username === undefined);
}

function isNameless({ entry, address }: { entry: Entry; address: Address }): boolean {
  return isStandIn(address.username) || '$anyUser' in entry;
}

/**
 * The account that should become the host's default: the one that git uses today when nothing names an account. Without
 * a default, the new sign-in would be the newest login and take over that account's repositories.
 */
function accountToKeep(placed: Placement, before: Entries, now: number): string | undefined {
  const site = siteOf(placed.address);
  const first = defaultEntry(site, before, now);
  if (!first || bindingAt(site, before) || !isLogin(matches(site, before)[0]?.entry ?? {})) return undefined;
  const { username, path } = first.address;
  if (username === placed.address.username || path !== undefined || '$path' in first.entry) return undefined;
  // A token whose account is unknown does not become the default if the new sign-in is for the whole host.
  return isNameless(first) && !placed.scope ? undefined : username;
}

/** Adds the bindings that a new sign-in needs. `before` and `after` are the host's entries without and with it. */
export function withBindings(placed: Placement, before: Entries, after: Entries, now: number): Entries {
  const { address, scope } = placed;
  const site = siteOf(address);
  const kept = accountToKeep(placed, before, now);
  const withDefault = kept === undefined ? after : withBinding(after, site, kept, now);
  const isBound = scope && (scope.kind !== 'repository' || accountsOf(site, after).length > 1);
  return isBound
    ? withBinding(withDefault, { ...site, path: scope.path }, address.username, now)
    : withDefault;
}

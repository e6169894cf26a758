// Under which name a sign-in is kept, and which part of its host it is bound to.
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

/** What a person has said about the sign-in that they want. */
export interface Naming {
  /** What git asks about. */
  readonly want: Address;
  /** The value of `--username`. */
  readonly username?: string;
  /** The person typed the URL, so its path is meant. A remote's path only shows where they happened to be. */
  readonly isTyped?: boolean;
}

export interface Placement {
  /** The address of the login's key. */
  readonly address: Address & { readonly username: string };
  /** The user that git sends beside the token. */
  readonly username: string;
  /** The key's user is only a label, so the login also answers where a URL names someone. */
  readonly isLabelled: boolean;
  /** The path that the person named for this account. */
  readonly scope?: { readonly path: string; readonly kind: 'organisation' | 'repository' | 'exclusive' };
}

/** For a forge that takes any name beside a token, and has told none. */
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

/** `path` is that of the URL, `account` is the name that the forge gave, and `fixedUser` the user that it insists on. */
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
  // A login under an organisation's path would answer for no repository in it.
  const keyPath = scope && scope.kind !== 'repository' ? undefined : want.path;
  const keptAs = (name: string, isLabelled: boolean): Placement => ({
    address: { ...siteOf(want), username: name, path: keyPath },
    username,
    isLabelled,
    scope,
  });
  if (scope?.kind === 'exclusive')
    return { ...keptAs(scope.path, true), username: want.username ?? scope.path };
  // Two tokens without a name would replace each other.
  if (scope && isStandIn(user)) return keptAs(`${scope.path.replaceAll('/', '-')}-token`, true);
  return keptAs(user, !!FORGES[site.forge]?.organisationHost && want.username === undefined);
}

function isNameless({ entry, address }: { entry: Entry; address: Address }): boolean {
  return isStandIn(address.username) || '$anyUser' in entry;
}

/** The account that git uses today where nothing names one. A new sign-in must not take its repositories away. */
function accountToKeep(placed: Placement, before: Entries, now: number): string | undefined {
  const site = siteOf(placed.address);
  const first = defaultEntry(site, before, now);
  if (!first || bindingAt(site, before) || !isLogin(matches(site, before)[0]?.entry ?? {})) return undefined;
  const { username, path } = first.address;
  if (username === placed.address.username || path !== undefined || '$path' in first.entry) return undefined;
  // A token without a name is a stopgap, and gives way to a sign-in for the whole host.
  return isNameless(first) && !placed.scope ? undefined : username;
}

/** The host's entries `after` the sign-in was added to those `before`, with the bindings that it calls for. */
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

// Picks one of a host's accounts from the request and the store alone, without asking a server. Git does not ask again
// after a 403 or a 404, so the first answer has to be the right one.
import type { Entries, Entry } from '../store/backend';
import { type Binding, bindingsFor, bindingsOnSite, isUnder } from './binding';
import { isBinding, isLogin } from './entry';
import { type Address, parseKey, pathOf } from './key';
import { type Match, matches, segmentsOf } from './match';
import { liveEntries } from './restorable';
import { isApp, isSignIn, isStandIn } from './sign-in';

/** What git is about to do. It is `unknown` where git's process cannot be seen. */
export type Purpose = 'fetch' | 'push' | 'unknown';

/** The repository that a request is about, which git does not send. It is on the request's own host. */
export interface Repository {
  readonly path?: string;
  /** The user in the remote's URL. */
  readonly username?: string;
  readonly purpose: Purpose;
}

/** What decided the account, listed in order of precedence. `only` means that there was just one account to pick. */
export type Ground = 'request' | 'url' | 'rule' | 'binding' | 'server' | 'default' | 'newest' | 'only';

/** A request, and the entries that may answer it. */
export interface Scope {
  readonly want: Address;
  readonly entries: Entries;
}

export interface Choice extends Scope {
  readonly ground: Ground;
  readonly binding?: Binding;
  /** If this store has no secret for the account, later stores and git's prompt must ask for this user. */
  readonly username?: string;
}

/** The choice, and the accounts among which the server may still decide. */
export interface Shortlist {
  readonly choice: Choice;
  /** The chosen account first, and then the newest. It is empty if there is nothing to ask the server. */
  readonly accounts: readonly Scope[];
}

/** The newest login of each user, the newest first. */
export function accountsOf(want: Address, entries: Entries): Match[] {
  const newest = new Map<string | undefined, Match>();
  for (const match of matches({ ...want, username: undefined }, entries))
    if (match.step === 'newest-login' && !newest.has(match.address.username))
      newest.set(match.address.username, match);
  return [...newest.values()];
}

/**
 * Groups the entries by user. The user in the key takes precedence over the `username` field, because several sign-ins
 * can share a fixed username such as x-token-auth.
 */
export function byUser(entries: Entries): Map<string | undefined, Map<string, Entry>> {
  const groups = new Map<string | undefined, Map<string, Entry>>();
  for (const [key, entry] of liveEntries(entries)) {
    const user = parseKey(key).username ?? entry.username;
    groups.set(user, (groups.get(user) ?? new Map<string, Entry>()).set(key, entry));
  }
  return groups;
}

/** The paths that rules are for. */
export function rulePaths(entries: Entries): string[] {
  return [...liveEntries(entries)].flatMap(([key, entry]) =>
    isLogin(entry) || isBinding(entry) ? [] : parseKey(key).path || [],
  );
}

/**
 * Whether the answer can depend on the repository. Finding the repository takes time, so a host with one login skips
 * it.
 */
export function needsRepository(want: Address, all: Entries): boolean {
  // An entry for another protocol, such as a login of Docker's, is no account that git could be given.
  const entries = new Map(
    [...liveEntries(all)].filter(([key]) => [undefined, want.protocol].includes(parseKey(key).protocol)),
  );
  if (want.path === undefined && rulePaths(entries).length) return true;
  if ([...entries.values()].some((entry) => '$path' in entry || isApp(entry))) return true;
  const users = byUser(entries).size;
  const fitting = matches(want, entries).length;
  return want.username === undefined ? users > Math.min(fitting, 1) : users > 1 && fitting !== 1;
}

export function shortlist(asked: Address, repository: Repository | undefined, all: Entries): Shortlist {
  const username = asked.username ?? repository?.username;
  const want = { ...asked, username, impliedPath: repository?.path };
  const entries = serving(want, all);
  if (username === undefined) return amongAccounts(want, entries);

  const open = signInsOpenTo(want, entries);
  if (open) return amongAccounts({ ...want, username: undefined }, open);
  const ground = asked.username === undefined ? 'url' : 'request';
  return { choice: { ground, want, entries, username }, accounts: [] };
}

function depthOf({ address }: { address: Address }): number {
  return segmentsOf(address.path).length;
}

function amongAccounts(want: Address, entries: Entries): Shortlist {
  let groups: ReturnType<typeof byUser> | undefined;
  const scopeOf = (username: string | undefined): Scope => ({
    want: { ...want, username },
    entries: (groups ??= byUser(entries)).get(username) ?? new Map(),
  });
  const boundBy = (binding: Binding, ground: Ground): Choice => ({
    ...scopeOf(binding.account),
    ground,
    binding,
    username: binding.account,
  });

  const [best] = matches(want, entries);
  // Where git sends the path, a login that it saved for that path counts as a rule.
  const isRule = best && (best.step === 'host-rule' || (want.path !== undefined && isLoginForPath(best)));
  const [binding] = bindingsFor(want, entries);
  if (binding && depthOf(binding) >= Math.max(1, isRule ? depthOf(best) : 0))
    return { choice: boundBy(binding, 'binding'), accounts: [] };
  if (isRule) return { choice: { ground: 'rule', want, entries }, accounts: [] };

  const logins = accountsOf(want, entries).map(({ address }) => address.username);
  const users = [...new Set(binding ? [binding.account, ...logins] : logins)];
  const accounts = users.length > 1 ? users.map(scopeOf) : [];
  if (binding) return { choice: boundBy(binding, 'default'), accounts };
  return { choice: { ground: accounts.length ? 'newest' : 'only', want, entries }, accounts };
}

function isLoginForPath(match: Match): boolean {
  return match.step === 'newest-login' && depthOf(match) > 0;
}

/** Leaves out the sign-ins that are for another path on the host, such as another Azure organisation. */
function serving(want: Address, entries: Entries): Entries {
  const path = pathOf(want);
  if (path === undefined) return entries;
  return new Map([...entries].filter(([, entry]) => !isSignIn(entry) || isUnder(entry.$path, path)));
}

/**
 * Handles a username that no entry has, or that several sign-ins share. Returns the sign-ins that the name may refer
 * to, with their bindings. A sign-in whose account is known never answers for another person's name.
 */
function signInsOpenTo(want: Address, entries: Entries): Entries | undefined {
  const fitting = matches(want, entries);
  if (fitting.length === 1 || !fitting.every(({ entry }) => isSignIn(entry))) return undefined;
  const { username: name = '' } = want;
  const signIns = accountsOf(want, entries).filter(({ entry }) => isSignIn(entry));
  const isNamed = ({ entry, address }: Match): boolean =>
    [address.username, entry.username, entry.$account].some(
      (own) => own?.toLowerCase() === name.toLowerCase(),
    );
  const takesName = ({ entry, address }: Match): boolean =>
    (isStandIn(name) || isStandIn(address.username) || '$anyUser' in entry) &&
    (pathOf(want) !== undefined || !('$path' in entry));
  const open = signIns.filter(signIns.some(isNamed) ? isNamed : takesName);
  if (!open.length) return undefined;
  const users = open.map(({ address }) => address.username);
  const bindings = bindingsOnSite(want, entries).filter(({ account }) => users.includes(account));
  const keys = [...open, ...bindings].map(({ key }) => key);
  return new Map([...entries].filter(([key]) => keys.includes(key)));
}

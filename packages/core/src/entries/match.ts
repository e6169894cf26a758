import type { Entries, Entry } from '../store/backend';
import { isBinding, isLogin, savedAt } from './entry';
import { type Address, parseKey, pathOf, portOf, spellingsOf, wildcardsOf } from './key';
import { liveEntries } from './restorable';
import { isSignIn } from './sign-in';

/** The steps of a lookup, in the order that they are tried. */
export const STEPS = [
  'user-login',
  'user-rule',
  'host-rule',
  'newest-login',
  'wildcard-user-rule',
  'wildcard-rule',
] as const;
export type Step = (typeof STEPS)[number];

/** Marks a rule whose key is also the key of a login that git saved. The rule then matches as that login too. */
export const SIGNED_IN = '$signedIn';

/** An entry that fits a request. */
export interface Match {
  readonly key: string;
  readonly entry: Entry;
  readonly address: Address;
  readonly step: Step;
}

/** Every rule and login that fits `want`, the best first. `entries` may hold any host's. */
export function matches(want: Address, entries: Entries): Match[] {
  const found: Match[] = [];
  const [hosts, wildcards] = [spellingsOf(want.host), wildcardsOf(want.host)];
  for (const [key, entry] of liveEntries(entries)) {
    if (isBinding(entry)) continue;
    const address = parseKey(key);
    const own = hosts.includes(address.host);
    const asRule =
      !isLogin(entry) && (own || wildcards.includes(address.host)) && ruleStep(want, address, own);
    const step = asRule || (own && (isLogin(entry) || SIGNED_IN in entry) && loginStep(want, address, entry));
    if (step && portOf(address, want.protocol) === portOf(want, want.protocol)) {
      found.push({ key, entry, address, step });
    }
  }
  // A sign-in to the whole host gives way to a rule for the path, as a login without a path does.
  const hasPathRule = found.some((match) => outranksLogin(match, want));
  const rank = ({ step, address }: Match): number =>
    STEPS.indexOf(hasPathRule && step === 'user-login' && address.path === undefined ? 'newest-login' : step);
  return found.sort((a, b) => rank(a) - rank(b) || withinStep(a, b, want));
}

/**
 * Whether a rule for a path beats a login. If git did not send the path, the rule must be for the user that git named.
 */
function outranksLogin(match: Match, want: Address): boolean {
  if (!/^(user|host)-rule$/.test(match.step) || !segmentsOf(match.address.path).length) return false;
  return want.path !== undefined || (usernameOf(match) ?? want.username) === want.username;
}

/** The user that an entry signs in as, if it says. */
export function usernameOf({ entry, address }: Pick<Match, 'entry' | 'address'>): string | undefined {
  return entry.username ?? address.username;
}

/** A rule's path as whole segments. A final `.git` or `/` makes no difference. */
export function segmentsOf(path = ''): string[] {
  const segments = path.split('/').filter(Boolean);
  const last = segments.pop()?.replace(/\.git$/, '');
  return last ? [...segments, last] : segments;
}

function loginStep(want: Address, have: Address, entry: Entry): Step | undefined {
  if (want.protocol === undefined || have.protocol !== want.protocol) return undefined;
  // A person who signed in to a whole host meant every path on it.
  const anyPath = want.path === undefined || (have.path === undefined && isSignIn(entry));
  if (!anyPath && have.path !== want.path) return undefined;
  if (want.username === undefined) return 'newest-login';
  // A sign-in may give git a fixed user, such as x-token-auth. Git asks for that user if an earlier helper answered
  // with an expired copy of the token.
  const isUsers = have.username === want.username || (isSignIn(entry) && entry.username === want.username);
  return isUsers ? 'user-login' : undefined;
}

function ruleStep(want: Address, have: Address, ownHost: boolean): Step | undefined {
  // A key without a host must name the protocol. Otherwise a stray key such as "" would answer for certificates.
  if ((have.protocol !== undefined || !have.host) && have.protocol !== want.protocol) return undefined;
  if (have.username !== undefined && have.username !== want.username) return undefined;
  if (!coversPath(have.path, pathOf(want))) return undefined;
  const forUser = have.username !== undefined;
  if (ownHost) return forUser ? 'user-rule' : 'host-rule';
  return forUser ? 'wildcard-user-rule' : 'wildcard-rule';
}

export function coversPath(rulePath: string | undefined, path = ''): boolean {
  const leading = segmentsOf(rulePath);
  if (!leading.length) return true;
  const segments = path.split('/').filter(Boolean);
  // `acme/../other` is outside `acme` by the time that the server sees it.
  if (segments.includes('..')) return false;
  const start = segmentsOf(segments.slice(0, leading.length).join('/'));
  return start.join('/') === leading.join('/');
}

function withinStep(a: Match, b: Match, want: Address): number {
  const hasPath = ({ address }: Match): number =>
    Number(want.path !== undefined && address.path !== undefined);
  const lead = a.step.endsWith('login')
    ? hasPath(b) - hasPath(a) || (savedAt(b.entry) ?? 0) - (savedAt(a.entry) ?? 0)
    : segmentsOf(b.address.path).length - segmentsOf(a.address.path).length ||
      Number(b.address.protocol !== undefined) - Number(a.address.protocol !== undefined);
  // The key breaks a tie, so that every backend gives the same answer.
  return lead || (a.key < b.key ? -1 : 1);
}

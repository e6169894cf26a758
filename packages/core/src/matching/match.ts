import type { Entries, Entry } from '../store/backend';
import { isLogin, savedAt } from './entry';
import { type Address, parseKey, portOf, wildcardOf } from './key';
import { liveEntries } from './restorable';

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

/** An entry that fits a request. */
export interface Match {
  readonly key: string;
  readonly entry: Entry;
  readonly address: Address;
  readonly step: Step;
}

/** Every entry that fits `want`, the best first. `entries` may hold any host's. */
export function matches(want: Address, entries: Entries): Match[] {
  const found: Match[] = [];
  for (const [key, entry] of liveEntries(entries)) {
    const address = parseKey(key);
    const step = isLogin(entry) ? loginStep(want, address) : ruleStep(want, address);
    if (step && portOf(address, want.protocol) === portOf(want, want.protocol)) {
      found.push({ key, entry, address, step });
    }
  }
  return found.sort(byPrecedence);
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

function loginStep(want: Address, have: Address): Step | undefined {
  if (have.host !== want.host || want.protocol === undefined || have.protocol !== want.protocol)
    return undefined;
  if (want.path !== undefined && have.path !== want.path) return undefined;
  if (want.username === undefined) return 'newest-login';
  return have.username === want.username ? 'user-login' : undefined;
}

function ruleStep(want: Address, have: Address): Step | undefined {
  // An empty host fits only under its protocol, or a stray key such as "" would answer for certificates.
  if ((have.protocol !== undefined || !have.host) && have.protocol !== want.protocol) return undefined;
  if (have.username !== undefined && have.username !== want.username) return undefined;
  if (!coversPath(have.path, want.path)) return undefined;
  const forUser = have.username !== undefined;
  if (have.host === want.host) return forUser ? 'user-rule' : 'host-rule';
  if (have.host === wildcardOf(want.host)) return forUser ? 'wildcard-user-rule' : 'wildcard-rule';
  return undefined;
}

function coversPath(rulePath: string | undefined, path = ''): boolean {
  const leading = segmentsOf(rulePath);
  if (!leading.length) return true;
  const segments = path.split('/').filter(Boolean);
  // `acme/../other` is outside `acme` by the time that the server sees it.
  if (segments.includes('..')) return false;
  const start = segmentsOf(segments.slice(0, leading.length).join('/'));
  return start.join('/') === leading.join('/');
}

function byPrecedence(a: Match, b: Match): number {
  const withinStep = isLogin(a.entry)
    ? (savedAt(b.entry) ?? 0) - (savedAt(a.entry) ?? 0)
    : segmentsOf(b.address.path).length - segmentsOf(a.address.path).length ||
      Number(b.address.protocol !== undefined) - Number(a.address.protocol !== undefined);
  // The key breaks a tie, so that every backend gives the same answer.
  return STEPS.indexOf(a.step) - STEPS.indexOf(b.step) || withinStep || (a.key < b.key ? -1 : 1);
}

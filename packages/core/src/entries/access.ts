// What a server has said of each account's access to one repository, and which account follows from that.
import { shortHash } from '../kit/hash';
import type { Entry } from '../store/backend';
import type { Purpose, Scope } from './accounts';
import { matches } from './match';
import { isSignIn } from './sign-in';

/**
 * `read` leaves writing open, since only a push asks about it. `rejected` is a token that no longer works.
 * `unknown` is an account that was not asked about, or a server that did not say.
 */
export type Access = 'write' | 'read' | 'read-only' | 'none' | 'rejected' | 'unknown';

/** What is remembered of one repository. It holds no secret and no name. */
export interface Probe {
  /** By `accountId`. */
  readonly access: Readonly<Record<string, Access>>;
  /** What git has since done with the account that it was given. */
  readonly workedFor?: Purpose;
}

/** How the tokens of GitHub, GitLab and Bitbucket start, and what those of Azure DevOps look like. */
const KNOWN_TOKEN = /^(gh[pous]_|github_pat_|gl(pat|dt)-|AT[AC]TT|(?=\w{84}$)\w+AZDO)/;

/** Only a token may be tried out. A server can lock an account after a few requests with its password. */
export function holdsToken(entry: Entry): boolean {
  return isSignIn(entry) || KNOWN_TOKEN.test(entry.password ?? entry.credential ?? '');
}

/** A new secret changes it, and a refresh does not. */
export function accountId({ want, entries }: Scope): string {
  const [first] = matches(want, entries);
  const text = `${first?.entry.$saved} ${first?.key} ${want.username}`;
  return shortHash(text, 16);
}

/** Each account's access, unless the probe is from before an account came, went or got a new secret. */
export function accessIn(probe: Probe, accounts: readonly Scope[]): Access[] | undefined {
  const access = accounts.flatMap((account) => probe.access[accountId(account)] ?? []);
  return [accounts.length, Object.keys(probe.access).length].every((count) => count === access.length)
    ? access
    : undefined;
}

export function suffices(access: Access | undefined, purpose: Purpose): boolean {
  return access === 'write' || access === 'read' || (access === 'read-only' && purpose === 'fetch');
}

/** Whether a success at one thing shows that the other works too. */
export function proves(workedFor: Purpose | undefined, purpose: Purpose): boolean {
  return workedFor !== undefined && (workedFor === purpose || workedFor === 'push' || purpose === 'fetch');
}

/**
 * Whether the server need not be asked again. Where no account got in, it is asked again: the repository may have been
 * created since, or the server may be back.
 */
export function isSettled(access: readonly Access[], purpose: Purpose, workedFor?: Purpose): boolean {
  const open = access.filter((one) => one !== 'none' && one !== 'rejected');
  if (purpose !== 'fetch' && open.length > 1 && open.includes('read')) return false;
  const needed = purpose === 'push' ? 'push' : 'fetch';
  return open.some((one) => suffices(one, needed) || (one === 'unknown' && proves(workedFor, purpose)));
}

/**
 * The place of the account to use: the first that the server lets in. If there is none, the first account stays,
 * unless the server has shut it out and another may still get in.
 */
export function bestPlace(access: readonly Access[], purpose: Purpose): number {
  const able = access.findIndex((one) => suffices(one, purpose));
  if (able >= 0) return able;
  if (access[0] !== 'none' && access[0] !== 'read-only') return 0;
  const hopeful = access.indexOf('unknown');
  return hopeful < 0 ? Math.max(0, access.indexOf('read-only')) : hopeful;
}

/** Whether the server has ruled out every account but one. */
export function isClearCut(access: readonly Access[], purpose: Purpose): boolean {
  const able = access.filter((one) => suffices(one, purpose));
  const admitted = able.length || purpose === 'push' ? able : access.filter((one) => one === 'read-only');
  return admitted.length === 1 && !access.includes('unknown');
}

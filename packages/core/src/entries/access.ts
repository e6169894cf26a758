// Records what a server reported about each account's access to one repository, and picks an account from that.
import { shortHash } from '../kit/hash';
import type { Entry } from '../store/backend';
import type { Purpose, Scope } from './accounts';
import { matches } from './match';
import { isSignIn } from './sign-in';

/**
 * `read` means that the account can fetch and may be able to push, since only a push tests write access. `rejected`
 * means that its token no longer works. `unknown` means that the account was not tested, or that the server's answer
 * was unclear.
 */
export type Access = 'write' | 'read' | 'read-only' | 'none' | 'rejected' | 'unknown';

/** The saved result of testing the accounts against one repository. It holds no secret and no username. */
export interface Probe {
  /** Each account's access, keyed by `accountId`. */
  readonly access: Readonly<Record<string, Access>>;
  /** The operation that git later completed with the chosen account. */
  readonly workedFor?: Purpose;
}

/** How the tokens of GitHub, GitLab and Bitbucket start, and what those of Azure DevOps look like. */
const KNOWN_TOKEN = /^(gh[pous]_|github_pat_|gl(pat|dt)-|AT[AC]TT|(?=\w{84}$)\w+AZDO)/;

/**
 * Whether the entry holds a token. Passwords are never tested, because a server can lock an account after a few tries.
 */
export function holdsToken(entry: Entry): boolean {
  return isSignIn(entry) || KNOWN_TOKEN.test(entry.password ?? entry.credential ?? '');
}

/** Identifies an account in a probe. The id changes when the account gets a new secret, but not on a refresh. */
export function accountId({ want, entries }: Scope): string {
  const [first] = matches(want, entries);
  const text = `${first?.entry.$saved} ${first?.key} ${want.username}`;
  return shortHash(text, 16);
}

/** Returns each account's access. Returns nothing if an account was added, removed or changed since the probe. */
export function accessIn(probe: Probe, accounts: readonly Scope[]): Access[] | undefined {
  const access = accounts.flatMap((account) => probe.access[accountId(account)] ?? []);
  return [accounts.length, Object.keys(probe.access).length].every((count) => count === access.length)
    ? access
    : undefined;
}

export function suffices(access: Access | undefined, purpose: Purpose): boolean {
  return access === 'write' || access === 'read' || (access === 'read-only' && purpose === 'fetch');
}

/** Whether git's success at `workedFor` shows that the account also works for `purpose`. */
export function proves(workedFor: Purpose | undefined, purpose: Purpose): boolean {
  return workedFor !== undefined && (workedFor === purpose || workedFor === 'push' || purpose === 'fetch');
}

/**
 * Whether the result is final, so that the server need not be asked again. It is not final if no account had access,
 * because the repository may have been created since, or the server may have been down.
 */
export function isSettled(access: readonly Access[], purpose: Purpose, workedFor?: Purpose): boolean {
  const open = access.filter((one) => one !== 'none' && one !== 'rejected');
  if (purpose !== 'fetch' && open.length > 1 && open.includes('read')) return false;
  const needed = purpose === 'push' ? 'push' : 'fetch';
  return open.some((one) => suffices(one, needed) || (one === 'unknown' && proves(workedFor, purpose)));
}

/**
 * Returns the index of the first account that has access. If none has, the first account is used, unless the server
 * refused it and another account might still work.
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

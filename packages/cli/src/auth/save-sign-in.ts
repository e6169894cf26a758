// Puts a new sign-in into the store, and says what that changes.
import type { Entries, Entry } from '@git-credential-multi/core';
import {
  accountsOf,
  bindingAt,
  canRefresh,
  displayKey,
  displayUsername,
  entryName,
  findKey,
  formatKey,
  hasSecret,
  isApp,
  isExpired,
  isStandIn,
  keyInTheWay,
  nextStamp,
  parseKey,
  type SignInFields,
  siteOf,
  softDelete,
  withoutAccess,
} from '@git-credential-multi/core/internal/entries';
import {
  definedFields,
  entryProblem,
  errorOf,
  InputError,
  type Problem,
  valueProblem,
} from '@git-credential-multi/core/internal/kit';
import type { CliName } from '../git/known-helpers';
import type { Tested } from './check';
import { FORGES } from './forges';
import { type Placement, placeSignIn, withBindings } from './placement';
import type { SignInPlan } from './sign-in-plan';
import type { Target } from './target';

export interface SignedIn {
  readonly key: string;
  readonly entry: Entry;
  /** One sentence that tells the user which account git now uses. */
  readonly summary: string;
  readonly checked: boolean;
  readonly notes: readonly Problem[];
  /**
   * Set if git will ask this tool for the token each time. `entry` is then the tool's current login, and is not saved.
   */
  readonly source?: CliName;
}

/** The result of a sign-in, ready to be saved. */
export interface Obtained extends Tested {
  readonly account?: string;
  /** The entry's fields. `username` is set only if the forge requires a fixed username with the token. */
  readonly fields: Readonly<Record<string, string | undefined>>;
}

export async function saveSignIn(
  { store, keepDays }: Target,
  plan: SignInPlan,
  obtained: Obtained,
): Promise<SignedIn> {
  const { want, site } = plan;
  const { fields, checked } = obtained;
  const account =
    obtained.account && !valueProblem('username', obtained.account) ? obtained.account : undefined;
  const placed = placeSignIn(plan, site, parseKey(plan.url).path, { account, fixedUser: fields.username });
  const { address, scope } = placed;
  const origin: SignInFields = {
    $forge: site.forge,
    $forgeUrl: site.base.startsWith(`${site.url.origin}/`) ? site.base : undefined,
    $account: account,
    $anyUser: placed.isLabelled ? 'true' : undefined,
    $path: scope?.kind === 'exclusive' ? scope.path : undefined,
  };
  const entry = definedFields({ $kind: 'login', ...fields, username: placed.username, ...origin });
  const problem = entryProblem(entry);
  if (problem) throw new InputError(`nothing was saved: ${problem}`);

  const key = formatKey(address);
  let [before, after]: [Entries, Entries] = [new Map(), new Map()];
  await store.update([want.host], (current) => {
    const now = Date.now();
    if (isOtherAccount(plan, placed, account, current)) assertNewAccount(placed, account, current);
    const old = current.get(findKey(current, key) ?? key);
    if (obtained.doubt && old && losesLogin(old, entry, now))
      throw errorOf({ ...obtained.doubt, code: 'denied' });
    before = current;
    return (after = withBindings(placed, current, withSignIn(current, key, entry, now, keepDays), now));
  });

  const isBound = scope && bindingAt({ ...address, path: scope.path }, after)?.account === address.username;
  const where = isBound ? `${site.url.host}/${scope.path}` : site.url.host;
  const notes = [...obtained.notes, ...bindingNotes(placed, before, after)];
  const old = before.get(findKey(before, key) ?? key);
  if (old && losesLogin(old, entry, Date.now()) && !old.$issued && keepDays > 0)
    notes.push(replacedNote(key));
  if (isOtherAccount(plan, placed, account, before))
    notes.push({
      message: `you signed in as ${displayUsername(account)}, not as ${displayUsername(address.username)}, so git will use the account ${displayUsername(account)} wherever a URL names ${displayUsername(address.username)}`,
    });
  const summary = `Git now signs in to ${where} as ${displayUsername(account ?? address.username)}.`;
  return { key, entry, checked, summary, notes };
}

function replacedNote(key: string): Problem {
  return {
    message: `this sign-in replaces the earlier secret of ${displayKey(key)}`,
    fixes: [
      { say: 'to bring that secret back, run', run: ['multi', 'restore', entryName(key)], onStore: true },
    ],
  };
}

/**
 * Erases the account's login from the store, because the store is asked before any source and would hide the tool's
 * login. The erased login stays restorable.
 */
export async function makeWayForSource(
  { store, keepDays }: Target,
  plan: SignInPlan,
  account: string | undefined,
): Promise<Pick<SignedIn, 'key' | 'notes'>> {
  const placed = placeSignIn(plan, plan.site, parseKey(plan.url).path, { account });
  const key = formatKey(placed.address);
  let old: string | undefined;
  await store.update([plan.want.host], (current) => {
    const now = Date.now();
    old = findKey(current, key);
    const next = old === undefined ? current : softDelete(current, [old], now, keepDays);
    // If the store has other accounts for the host, one of them would answer before the source is asked. A binding
    // prevents that.
    const hasOthers = accountsOf(siteOf(placed.address), next).length > 0;
    return hasOthers && placed.scope && placed.scope.kind !== 'exclusive'
      ? withBindings(placed, current, next, now)
      : next;
  });
  return { key, notes: old !== undefined && keepDays > 0 ? [replacedNote(key)] : [] };
}

/** Whether the forge has named another account than the one that was asked for. */
function isOtherAccount(
  { site }: SignInPlan,
  { address, isLabelled }: Placement,
  account: string | undefined,
  entries: Entries,
): account is string {
  const isLabel = isLabelled || '$anyUser' in (entries.get(formatKey(address)) ?? {});
  if (isLabel || isStandIn(address.username) || FORGES[site.forge]?.organisationHost) return false;
  return account !== undefined && account.toLowerCase() !== address.username.toLowerCase();
}

/**
 * Throws if the forge named an account that is already saved. That happens when the browser is still signed in to the
 * first account, whose token would then be saved under the second account's name.
 */
function assertNewAccount({ address }: Placement, account: string, entries: Entries): void {
  if (!accountsOf(siteOf(address), entries).some((one) => one.address.username === account)) return;
  throw new InputError(
    `nothing was saved, since you signed in as ${displayUsername(account)} again, and not as ${displayUsername(address.username)}`,
    { fixes: ['switch accounts in the browser, and try again'] },
  );
}

function losesLogin(old: Entry, entry: Entry, now: number): boolean {
  if (isApp(old)) return old.$appKey !== entry.$appKey;
  return canRefresh(old) || (hasSecret(old) && !isExpired(old, now) && old.password !== entry.password);
}

function withSignIn(entries: Entries, key: string, entry: Entry, now: number, keepDays: number): Entries {
  const taken = findKey(entries, key) ?? key;
  const old = entries.get(taken);
  // Remember the earlier sign-in's token. A git that is still running would otherwise save it over the new one.
  const $former = old?.$issued && withoutAccess(old, now).$former;
  // A sign-in that replaces another under the same key must go on answering for the same URLs.
  const { $anyUser, $path } = old ?? {};
  const next = softDelete(entries, [taken], now, old && losesLogin(old, entry, now) ? keepDays : 0);
  return next.set(
    key,
    definedFields({ $anyUser, $path, ...entry, $former, $saved: nextStamp(entries, now) }),
  );
}

function bindingNotes({ address, scope }: Placement, before: Entries, after: Entries): Problem[] {
  const site = siteOf(address);
  const notes: Problem[] = [];
  const usual = bindingAt(site, after)?.account;
  const isNew = !accountsOf(site, before).some((one) => one.address.username === address.username);
  if (isNew && usual !== undefined && usual !== address.username && scope?.kind !== 'exclusive')
    notes.push({
      message: `you now have several accounts on ${displayKey(formatKey(site))}. Each repository gets the account that can reach it. If more than one can, git prefers ${displayUsername(usual)}, your default account`,
      fixes: [{ say: 'to choose for yourself, see', run: ['multi', 'use', '--help'] }],
    });
  const blocking = scope && keyInTheWay({ ...site, path: scope.path }, after);
  if (blocking !== undefined)
    notes.push({
      message: `the rule ${displayKey(blocking)} still chooses the account for that path`,
      fixes: [{ say: 'to remove that rule, run', run: ['multi', 'rm', entryName(blocking)], onStore: true }],
    });
  return notes;
}

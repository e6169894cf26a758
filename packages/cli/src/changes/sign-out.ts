// Erases a login in git's other helpers too. Git has saved copies there, which would otherwise bring the login back.
import type { Change, Entries, Entry, Store } from '@git-credential-multi/core';
import {
  accountsOf,
  type Address,
  entryName,
  formatKey,
  hasSecret,
  holdsSecretOf,
  isLogin,
  matches,
  parseKey,
  parseUrl,
  type Request,
  sampleUrl,
  shortlist,
  usernameOf,
  wasIssued,
  withErasedCopy,
} from '@git-credential-multi/core/internal/entries';
import { explaining, InputError, problemOf } from '@git-credential-multi/core/internal/kit';
import { isRenewed } from '@git-credential-multi/core/internal/request';
import type { Helper } from '../git/config';
import { isOurs } from '../git/helper-lines';
import { keepsLogins } from '../git/known-helpers';
import type { App } from '../stores/app';
import { type ChosenStore, roleOn } from '../stores/chain';
import { HelperSource } from '../stores/helper-source';
import type { ProgramSource } from '../stores/program-source';
import { maySafelyAsk, sourcesOf } from '../stores/sources';
import type { Ui } from '../system/ui';
import type { StoreEdit } from './plan';

/** Another helper that may hold a login. */
export interface OtherHolder {
  readonly source: ProgramSource;
  /** Git asks it itself, so we cannot hold back its answer. */
  readonly isAskedByGit: boolean;
}

/** The login that such a helper has for one user, or the error from asking it. */
export interface OtherCopy extends OtherHolder {
  readonly request: Request;
  readonly login?: Entry;
  readonly error?: unknown;
}

/** The other helpers that may hold a store's logins: the sources on the store's lines, and the others in `helpers`. */
export function otherHolders(
  app: App,
  helpers: readonly Helper[],
  store: Store,
): { holders: OtherHolder[]; unknown: Helper[] } {
  const lines = helpers.filter((line) => roleOn(app, line, store));
  const others = lines.length ? helpers.filter((one) => !isOurs(one)) : [];
  const known = others.filter((one) => keepsLogins(one) && maySafelyAsk(app.git, one));
  const holders = [
    ...lines.flatMap((line) => sourcesOf(app.git, line)).map((source) => ({ source, isAskedByGit: false })),
    ...known.map(({ value }) => ({ source: new HelperSource(value), isAskedByGit: true })),
  ];
  return { holders, unknown: others.filter((one) => !known.includes(one)) };
}

async function findCopies(holders: readonly OtherHolder[], request: Request): Promise<OtherCopy[]> {
  const copies: OtherCopy[] = [];
  for (const holder of holders) {
    const outcome = await holder.source.ask(request).then(
      (login) => ({ login }),
      (error: unknown) => ({ error }),
    );
    if ('error' in outcome || outcome.login) copies.push({ ...holder, request, ...outcome });
  }
  return copies;
}

/** Erases each copy, and says what became of it. A failure is only a note, since the login goes from the store anyway. */
export async function eraseCopies(ui: Ui, copies: readonly OtherCopy[]): Promise<void> {
  for (const { source, isAskedByGit, request, login, error } of copies) {
    let cause = error;
    const isGone = await source.signOut(request, login).catch((failure: unknown) => void (cause = failure));
    if (isGone) {
      ui.log(`Erased it in ${source.title} too.`);
      continue;
    }
    const effect = isAskedByGit ? 'and git would sign in with it' : 'but git no longer gets it from there';
    const outcome = `${source.title} ${login ? 'still has' : 'may still have'} this login, ${effect}`;
    const fixes = isAskedByGit ? [{ say: 'remove it there, or see', run: ['multi', 'doctor'] }] : [];
    ui.note({
      ...(cause ? explaining(outcome, problemOf(cause)) : { message: outcome }),
      reason: 'copy-stays',
      fixes,
    });
  }
}

export interface Login {
  readonly key: string;
  readonly entry: Entry;
}

/** The one login in the store that the URL means. A default account is not signed out unless the URL names it. */
export function loginFor(want: Address, path: string | undefined, entries: Entries): Login | undefined {
  const { choice } = shortlist(want, { path, purpose: 'unknown' }, entries);
  const fitting =
    choice.ground === 'default' ? accountsOf(want, entries) : matches(choice.want, choice.entries);
  const logins = fitting.filter(({ entry }) => isLogin(entry));
  const exact = logins.filter(({ key }) => key === formatKey(want));
  const [login, second] = exact.length ? exact : logins;
  if (second)
    throw new InputError('that URL has several logins, so nothing was removed', {
      reason: 'ambiguous',
      fixes: logins.map(({ key }) => ({ run: ['multi', 'logout', entryName(key)], onStore: true })),
    });
  return login;
}

/** Finds a login that is not in the store yet, which git still gets from another helper. */
export async function loginElsewhere(
  holders: readonly OtherHolder[],
  request: Request,
  want: Address,
): Promise<Login | undefined> {
  const entry = (await findCopies(holders, request)).find(({ login }) => login)?.login;
  return entry && { key: formatKey({ ...want, username: entry.username }), entry };
}

/** What the other helpers have for a login's account. A sign-in may give git another user than its key's. */
export async function copiesOf(
  { key, entry }: Login,
  holders: readonly OtherHolder[],
  request: Request,
): Promise<OtherCopy[]> {
  const copies: OtherCopy[] = [];
  const named = parseKey(key).username;
  for (const username of new Set([named, entry.username ?? named])) {
    const found = await findCopies(holders, { ...request, username });
    copies.push(...found.filter(({ login }) => !login || login.username === username));
  }
  return copies;
}

/**
 * Another helper may hold a different lasting secret for the account. The user has not seen that secret, so a
 * restorable copy is saved in the store before it is erased.
 */
export function keepOtherSecrets(
  { store, keepDays }: ChosenStore,
  seen: StoreEdit['seen'],
  { key, entry }: Login,
  copies: readonly OtherCopy[],
): StoreEdit | undefined {
  const now = Date.now();
  const others = copies.flatMap(({ login }): Entry[] =>
    login && !holdsSecretOf(entry, login) && !isRenewed(login) && !wasIssued(login.password ?? '', entry)
      ? [login]
      : [],
  );
  const change: Change = (current) =>
    others.reduce((all, other) => withErasedCopy(all, key, other, now, keepDays), current);
  return others.length && keepDays ? { store, seen, change } : undefined;
}

/** For `multi rm`: erases these very secrets in the sources, from which they would come back at git's next request. */
export async function eraseInSources(
  app: App,
  store: Store,
  entries: readonly [key: string, entry: Entry][],
): Promise<void> {
  for (const [key, entry] of entries.filter(([, one]) => hasSecret(one))) {
    const address = parseKey(key);
    const url = sampleUrl({ ...address, username: usernameOf({ entry, address }) });
    const { holders } = otherHolders(app, app.git.helpersFor(url), store);
    const copies = await findCopies(
      holders.filter(({ isAskedByGit }) => !isAskedByGit),
      parseUrl(url),
    );
    await eraseCopies(
      app.ui,
      copies.filter(({ login }) => !login || holdsSecretOf(entry, login)),
    );
  }
}

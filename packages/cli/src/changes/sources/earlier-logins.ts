// What git's earlier helpers hold, as far as that can be listed without a dialog for each item.
import { existsSync, statSync } from 'node:fs';
import {
  type Address,
  formatKey,
  isLogin,
  parseKey,
  parseUrl,
  sampleUrl,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { type Found, isAmong, Reading } from '@git-credential-multi/core/internal/formats';
import { isErasedKey, type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import { isRenewed } from '@git-credential-multi/core/internal/request';
import { getFromHelper } from '../../git/call-helper';
import type { GitConfig, Helper } from '../../git/config';
import { helperName } from '../../git/helper-lines';
import { helperTitle, isManager } from '../../git/known-helpers';
import { isStoreHelper, storeFilesOf } from '../../git/plaintext-helpers';
import { canAsk } from '../../system/questions';
import { readPath } from './file';
import { LIBSECRET, managerInKeyring, readKeyring } from './keyring';
import { managerSettings, readManagerFolder } from './manager-store';
import { passFiles, readPassStore } from './pass-store';
import { type ImportSource, unreadable } from './source';

/** Each request starts the helper again, which can take half a second. */
const MAX_QUESTIONS = 200;

export interface Listing {
  readonly helper: Helper;
  /** Missing if the helper cannot be listed. */
  readonly sources?: readonly ImportSource[];
}

export async function listHelper(git: GitConfig, helper: Helper, now: number): Promise<Listing> {
  const sources = await readHelper(git, helper, now).catch((error: unknown) => [
    unreadable(helperName(helper), 'helper', error),
  ]);
  return { helper, sources };
}

async function readHelper(git: GitConfig, helper: Helper, now: number): Promise<ImportSource[] | undefined> {
  if (helperName(helper) === 'libsecret') return [await readKeyring(LIBSECRET)];
  if (isManager(helper)) return readManager(git, now);
  // Reading a pipe would wait for ever.
  const files = isStoreHelper(helper)
    ? storeFilesOf(helper)?.filter((path) => existsSync(path) && statSync(path).isFile())
    : undefined;
  return files && Promise.all(files.map((path) => readPath(path, 'git-credentials', now)));
}

async function readManager(git: GitConfig, now: number): Promise<ImportSource[] | undefined> {
  const { store, namespace, plaintext, passStore } = managerSettings(git);
  if (store === 'plaintext') return [readManagerFolder(plaintext, now)];
  if (store === 'secretservice') return [await readKeyring(managerInKeyring(namespace, now))];
  if (store !== 'gpg') return undefined;
  // Git Credential Manager names its top folders after protocols. Those with a dot are hosts, and belong to gopass.
  const files = passFiles(passStore, namespace).filter(({ name: [first = ''] }) => !first.includes('.'));
  return files.length ? [await readPassStore(passStore, files, canAsk())] : [];
}

/** A login, and the helper that git gets it from. */
export interface EarlierLogin extends Found {
  readonly helper: Helper;
}

export interface EarlierLogins {
  /** In the order in which git gets them, each key once. */
  readonly logins: readonly EarlierLogin[];
  readonly signIns: readonly Address[];
  /** Set if one helper could not be listed. The logins of the helpers after it are then left out. */
  readonly gap?: Problem;
}

/**
 * Works out which logins git gets from its earlier helpers. A listing does not show which of a site's accounts a helper
 * answers with. A helper that cannot be listed may also answer ahead of later helpers, or of the `stored` entries. In
 * both cases, the helper is asked directly.
 */
export async function loginsInOrder(
  listings: readonly Listing[],
  stored: readonly Found[],
  isWanted: (key: string) => boolean,
): Promise<EarlierLogins> {
  const signIns = listings.flatMap(({ sources = [] }) => sources.flatMap((source) => source.signIns ?? []));
  const listed = listings.map(({ helper, sources = [] }) =>
    sources.flatMap(({ found }) =>
      found.filter(({ key }) => isWanted(key)).map((one) => ({ ...one, helper })),
    ),
  );
  const storedLogins = stored.filter(
    ({ key, entry }) => isLogin(entry) && !isErasedKey(key) && isWanted(key),
  );
  const logins: EarlierLogin[] = [];
  let gap: Problem | undefined;
  for (const [at, { helper, sources }] of listings.entries()) {
    const [own = [], later] = [listed[at], listed.slice(at + 1).flat()];
    const { answers, failure } = await askAbout(
      helper,
      sources ? sitesWithChoice(helper, own) : urlsOf([...later, ...storedLogins]),
    );
    signIns.push(...answers.signIns);
    const rank = ({ key }: Found): number => Number(!answers.found.some((one) => one.key === key));
    logins.push(
      ...(sources ? own.sort((a, b) => rank(a) - rank(b)) : answers.found.map((one) => ({ ...one, helper }))),
    );
    // A later helper's stale copy would hide the login that git gets from this one.
    gap = sources ? (later.length ? lockedProblem(helper, sources) : undefined) : failure;
    if (gap) break;
  }
  // Git has saved the tokens of a sign-in in the other helpers too.
  const lasting = logins.filter(({ key }) => !isAmong(key, signIns));
  const firsts = new Map(lasting.toReversed().map((one) => [one.key, one]));
  return {
    logins: lasting.filter((one) => firsts.get(one.key) === one),
    signIns: signIns.filter((one) => isWanted(formatKey(one))),
    gap,
  };
}

/** Reports a helper that may be locked. An unreadable plaintext item does not count, since git cannot use it either. */
function lockedProblem(helper: Helper, sources: readonly ImportSource[]): Problem | undefined {
  const isLocked = ({ format, problems }: ImportSource): boolean =>
    !['git-credentials', 'gcm'].includes(format) && problems.some(({ kind }) => kind === 'unreadable');
  return sources.some(isLocked)
    ? { reason: 'helper-failed', message: `${helperTitle(helper)} cannot be listed in full` }
    : undefined;
}

function siteUrl({ key }: Found): string {
  return sampleUrl(siteOf(parseKey(key)));
}

/** The sites where a helper has several logins. Git's own `store` gives the first in its file. */
function sitesWithChoice(helper: Helper, logins: readonly Found[]): string[] {
  const sites = isStoreHelper(helper) ? [] : logins.map(siteUrl);
  return [...new Set(sites.filter((site, at) => sites.indexOf(site) < at))];
}

function urlsOf(logins: readonly Found[]): string[] {
  return [...new Set([...logins.map(siteUrl), ...logins.map(({ key }) => key)])].slice(0, MAX_QUESTIONS);
}

/** A helper that fails is not asked further. One that is not installed has nothing for git either. */
async function askAbout(
  { value }: Helper,
  urls: readonly string[],
): Promise<{ answers: Reading; failure?: Problem }> {
  const answers = new Reading();
  try {
    for (const request of urls.map(parseUrl)) {
      const login = await getFromHelper(value, request);
      const place = { ...request, username: login?.username };
      if (login && isRenewed(login)) answers.addSignIn({ ...place, path: undefined });
      else if (login) answers.addLogin(place, login);
    }
    return { answers };
  } catch (error) {
    const problem = problemOf(error);
    return { answers, failure: problem.reason === 'helper-missing' ? undefined : problem };
  }
}

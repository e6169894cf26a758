// The part of a refresh that runs in the refresher, a separate background process. A refresh token often works only
// once, and some servers end the whole sign-in if they get it twice. So the refresher first claims the entry, by
// marking it in the store. That mark stops other processes and machines from refreshing too. Writing it also proves
// that the new token can be saved, before the old one is used up.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Entries, Entry, Store } from '@git-credential-multi/core';
import {
  attemptOf,
  canRefresh,
  hostOf,
  isDue,
  versionOf,
  withAttempt,
  withFailure,
  withoutAccess,
  withoutAttempt,
} from '@git-credential-multi/core/internal/entries';
import {
  explaining,
  messageOf,
  ownerName,
  ownerStatus,
  type Problem,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { BAD_TOKEN, clientOf, fieldsOf, redeemRefreshToken, Refusal, TOKEN_SECONDS } from './oauth';

export interface RefreshJob {
  readonly key: string;
  /** The entry as the caller read it when it saw that a refresh was due. */
  readonly seen: Entry;
  /** The URL whose proxy and certificate settings in git's config apply to the request. */
  readonly repository: string;
}

/** What the refresher tells the process that started it, which may be gone by then. */
export type Progress =
  | { readonly step: 'claimed' }
  /** Another process or machine has already claimed or refreshed the entry. */
  | { readonly step: 'skipped' }
  | { readonly step: 'done'; readonly entry: Entry; readonly warning?: Problem }
  | { readonly step: 'failed'; readonly problem: Problem };

/**
 * How long a claim holds if we cannot tell whether its process still runs, as when that is on another machine. It
 * allows for one request and two slow writes.
 */
const CLAIM_MS = (TOKEN_SECONDS + 30) * 1000;
/** How long new tokens are kept in memory while the store cannot be written, as on a full disk. */
const KEEP_TRYING_MS = 12 * 3_600_000;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

export function needsRefresh(entry: Entry, seen: Entry): boolean {
  return canRefresh(entry) && (versionOf(entry) === versionOf(seen) || isDue(entry, Date.now()));
}

export function isClaimed(entry: Entry): boolean {
  const attempt = attemptOf(entry);
  if (attempt?.state !== 'running') return false;
  const status = ownerStatus(attempt.detail);
  return status === 'running' || (status === 'unknown' && Math.abs(Date.now() - attempt.time) < CLAIM_MS);
}

/**
 * Whether a refusal means that the refresh token will never work again. GitHub, Gitea and Bitbucket use their own error
 * codes for that, and Glewlwyd sends a 400 without any.
 */
function isDead({ error, description }: Refusal): boolean {
  if (error === 'invalid_request') return description === 'Invalid refresh_token';
  return /^(invalid_grant|bad_refresh_token|unauthorized_client|interaction_required|status 400)$/.test(
    error,
  );
}

export async function redeem(store: Store, job: RefreshJob, tell: (news: Progress) => void): Promise<void> {
  const before = await claim(store, job);
  if (!before) return tell({ step: 'skipped' });

  const save = await uninterrupted(async () => {
    tell({ step: 'claimed' });
    const { change, failure } = await askServer(before, new URL(job.repository));
    const write = (): Promise<void> =>
      store.update([hostOf(job.key)], (current) => withOutcome(current, job.key, before, change));
    const unsaved = await write().then(() => undefined, problemOf);
    const warning = unsaved && explaining('the new token is kept in memory until it can be saved', unsaved);
    const entry = change(withoutAttempt(before));
    tell(failure ? { step: 'failed', problem: failure } : { step: 'done', entry, warning });
    return unsaved && entry.$refreshToken !== before.$refreshToken ? write : undefined;
  });
  if (save) await keepTrying(save);
}

/** Claims the entry, and returns it as it was before. Returns undefined if it is already claimed or refreshed. */
async function claim(store: Store, { key, seen }: RefreshJob): Promise<Entry | undefined> {
  const detail = ownerName();
  let before: Entry | undefined;
  await store.update([hostOf(key)], (current) => {
    const entry = current.get(key);
    before = entry && needsRefresh(entry, seen) && !isClaimed(entry) ? entry : undefined;
    if (!before) return current;
    return new Map(current).set(key, withAttempt(before, { state: 'running', time: Date.now(), detail }));
  });
  return before;
}

interface Outcome {
  readonly change: (entry: Entry) => Entry;
  readonly failure?: Problem;
}

async function askServer(before: Entry, repository: URL): Promise<Outcome> {
  const failed = (error: unknown, change = (entry: Entry): Entry => entry): Outcome => {
    const state = error instanceof Refusal ? 'refused' : 'failed';
    const attempt = { state, time: Date.now(), detail: messageOf(error) } as const;
    return { change: (entry) => withFailure(change(entry), attempt, before), failure: problemOf(error) };
  };
  try {
    const tokens = await redeemRefreshToken(clientOf(before, repository), before.$refreshToken ?? '');
    const change = (entry: Entry): Entry => {
      const { password_expiry_utc, ...rest } = withoutAccess(entry, tokens.issued);
      return { ...rest, ...fieldsOf(tokens) };
    };
    // The new refresh token is kept even without an access token, since the old one is spent.
    return tokens.access === undefined
      ? failed(new ProblemError('unreachable', BAD_TOKEN), change)
      : { change };
  } catch (error) {
    if (!(error instanceof Refusal && isDead(error))) return failed(error);
    return {
      change: ({ $refreshToken, ...ended }) =>
        ended.password_expiry_utc ? ended : withoutAccess(ended, Date.now()),
    };
  }
}

/**
 * Applies `change` to each entry that has the refresh token which was just used. If a typed password has replaced the
 * sign-in meanwhile, that entry is the sign-in's restorable copy.
 *
 * The entry may also have lost its refresh token: another machine may have taken our claim for a stale one, sent the
 * same token, been refused, and dropped it. That entry is then recognised by its key and version.
 */
function withOutcome(current: Entries, key: string, before: Entry, change: Outcome['change']): Entries {
  const isSpent = (storedAs: string, entry: Entry): boolean =>
    entry.$refreshToken === undefined
      ? storedAs === key && versionOf(entry) === versionOf(before)
      : entry.$refreshToken === before.$refreshToken;
  return new Map(
    [...current].map(([storedAs, entry]) => [
      storedAs,
      isSpent(storedAs, entry) ? change(withoutAttempt(entry)) : entry,
    ]),
  );
}

async function keepTrying(save: () => Promise<void>): Promise<void> {
  for (const start = Date.now(); Date.now() - start < KEEP_TRYING_MS;) {
    await sleep(Date.now() - start < 60_000 ? 500 : 1500);
    try {
      return await save();
    } catch {
      // The user has already been told why the write fails, or will be by the next command that finds the claim.
    }
  }
}

/** Holds signals back until `work` is done. Dying between the request and the write would lose the sign-in. */
async function uninterrupted<T>(work: () => Promise<T>): Promise<T> {
  let caught: NodeJS.Signals | undefined;
  const defer = (signal: NodeJS.Signals): void => void (caught = signal);
  for (const signal of SIGNALS) process.on(signal, defer);
  try {
    return await work();
  } finally {
    for (const signal of SIGNALS) process.off(signal, defer);
    if (caught) process.kill(process.pid, caught);
  }
}

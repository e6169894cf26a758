// Gets git a fresh OAuth token. The request is sent by the refresher, a background process that survives when git is
// killed or suspended, and that saves the server's reply however late it comes. This process only waits a few seconds
// for the refresher.
import { type ChildProcess, fork } from 'node:child_process';
import { on } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Entry } from '@git-credential-multi/core';
import {
  attemptOf,
  canRefresh,
  displayKey,
  hasSecret,
  hostOf,
  isExpired,
  pauseLeft,
} from '@git-credential-multi/core/internal/entries';
import {
  errorOf,
  explaining,
  holdLock,
  lockPath,
  pinentryTerminal,
  type Problem,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { signInAgain } from '@git-credential-multi/core/internal/request';
import { repositoryFor } from '../git/repository';
import { isClaimed, needsRefresh, type Progress, type RefreshJob } from './redeem';
import { readAfresh, type Target } from './target';

/** How long git waits for the server when it has no token, and when its token is in its last minute. */
const WAIT_MS = { withoutToken: 10_000, withToken: 2_000 };
/** How long to wait for the lock. The processes ahead of this one may each have to open the store. */
const LOCK_PATIENCE_MS = 30_000;
const POLL_MS = 400;

/**
 * Refreshes the entry under `key`, and returns the entry as it is afterwards. `seen` is the entry as the caller read
 * it, and `url` is the URL that a command was asked about. If the refresh fails, it returns `seen`, and prints one line
 * unless the old token still works and the server has not refused.
 */
export async function refresh(
  target: Target,
  key: string,
  seen: Entry,
  url?: string,
): Promise<Entry | undefined> {
  const { report } = target;
  const isUsable = (): boolean => hasSecret(seen) && !isExpired(seen, Date.now());
  try {
    const job = { key, seen, repository: repositoryFor(key, url).href };
    const entry = await refreshed(target, job, isUsable() ? WAIT_MS.withToken : WAIT_MS.withoutToken);
    if (entry?.$tokenEndpoint && !canRefresh(entry))
      report({
        reason: 'sign-in-ended',
        message: `the server has ended the sign-in ${displayKey(key)}`,
        fixes: [signInAgain(key)],
      });
    return entry;
  } catch (error) {
    const problem = explaining(`${displayKey(key)} was not refreshed`, problemOf(error));
    const isRefused = problem.reason === 'refused';
    if (isRefused || !isUsable())
      report({ ...problem, fixes: [...(problem.fixes ?? []), ...(isRefused ? [signInAgain(key)] : [])] });
    return seen;
  }
}

async function refreshed(target: Target, job: RefreshJob, waitMs: number): Promise<Entry | undefined> {
  const { key, seen } = job;
  const start = Date.now();
  const lock = lockPath(target.context.configDir, 'refresh', `${target.store.id} ${key}`);
  for (; ; await sleep(POLL_MS)) {
    // The claim in the store is what prevents a double refresh. This lock only keeps twenty parallel fetches from
    // starting twenty refreshers.
    const { entry, refresher } = await holdLock(lock, { patienceMs: LOCK_PATIENCE_MS }, async () => {
      const entry = (await readAfresh(target, hostOf(key))).get(key);
      if (!entry || !needsRefresh(entry, seen) || isClaimed(entry)) return { entry };
      assertMayTry(entry, seen);
      return { entry, refresher: await Refresher.start(target, job) };
    });
    if (!entry || !needsRefresh(entry, seen)) return entry;
    if (refresher) {
      const result = await refresher.result(waitMs);
      if (result) return result;
      // Read the store again before giving up: the reply may have been saved while this process was suspended.
      continue;
    }

    // The wait counts from the time of the claim, so that later commands do not each wait in full for a hung server.
    const claimed = isClaimed(entry) ? attemptOf(entry)?.time : undefined;
    const end = Math.max(Math.min(claimed ?? Infinity, start + waitMs) + waitMs, start + waitMs / 5);
    if (Date.now() > end) throw lateReply(entry, waitMs);
  }
}

/**
 * Throws the last attempt's failure if it is too soon to try again, or if that attempt failed while this process was
 * waiting for it.
 */
function assertMayTry(entry: Entry, seen: Entry): void {
  const attempt = attemptOf(entry);
  const pause = pauseLeft(entry, Date.now());
  if (!attempt || attempt.state === 'running' || (!pause && entry.$attempt === seen.$attempt)) return;
  if (attempt.state === 'refused') throw new ProblemError('denied', attempt.detail, { reason: 'refused' });
  const next = pause ? ` (the next try is in ${Math.ceil(pause / 1000)} s)` : '';
  throw new ProblemError('unreachable', attempt.detail + next);
}

function lateReply({ $tokenEndpoint = '' }: Entry, waitMs: number): ProblemError {
  const server = URL.canParse($tokenEndpoint) ? new URL($tokenEndpoint).host : 'the server';
  return new ProblemError(
    'unreachable',
    `${server} did not answer in ${waitMs / 1000} s, or its answer is not saved yet`,
    { reason: 'timeout', fixes: ['the refresh goes on in the background, so run the command again soon'] },
  );
}

/** Starts the refresher process and receives its progress. */
class Refresher {
  private readonly news: AsyncIterator<Progress[]>;

  private constructor(
    private readonly child: ChildProcess,
    private readonly report: (problem: Problem) => void,
  ) {
    this.news = on(child, 'message');
    const problem = { message: 'the background process for the refresh has crashed' };
    child.on('disconnect', () => child.emit('message', { step: 'failed', problem }));
  }

  /** Starts a refresher and waits until it has claimed the entry. Returns undefined if another one was first. */
  static async start({ store, report }: Target, job: RefreshJob): Promise<Refresher | undefined> {
    // The refresher is detached, so that signals for git's process group do not reach it. It inherits no pipe, because
    // git would wait for that pipe to close.
    const child = fork(join(__dirname, 'refresher.js'), {
      env: { ...process.env, GPG_TTY: pinentryTerminal() },
      execArgv: [],
      detached: true,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const refresher = new Refresher(child, report);
    child.send({ job, store: store.reopening() });
    return (await refresher.next()).step === 'claimed' ? refresher : undefined;
  }

  /** Returns the refreshed entry, or undefined if the refresh takes longer than `waitMs`. */
  async result(waitMs: number): Promise<Entry | undefined> {
    const timer = setTimeout(() => this.child.emit('message', { step: 'skipped' }), waitMs);
    const news = await this.next().finally(() => clearTimeout(timer));
    if (news.step !== 'done') return undefined;
    if (news.warning) this.report(news.warning);
    return news.entry;
  }

  private async next(): Promise<Progress> {
    const [news] = (await this.news.next()).value as [Progress];
    if (news.step !== 'claimed') {
      if (this.child.connected) this.child.disconnect();
      this.child.unref();
    }
    if (news.step === 'failed') throw errorOf(news.problem);
    return news;
  }
}

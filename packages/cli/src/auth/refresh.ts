// A refresh token works once, and some servers end the whole sign-in if it comes twice. So a process takes this
// machine's lock, and then claims the entry in the store. That write keeps other machines off a remote store, and
// shows that the new token can be saved before the old one is spent.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Entry } from '@git-credential-multi/core';
import {
  canRefresh,
  displayKey,
  hostOf,
  isDue,
  versionOf,
  withoutAccess,
} from '@git-credential-multi/core/internal/entries';
import {
  explaining,
  holdLock,
  lockPath,
  messageOf,
  ownerName,
  ownerStatus,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { signInAgain } from '@git-credential-multi/core/internal/request';
import { BAD_TOKEN, clientOf, fieldsOf, redeemRefreshToken, Refusal } from './oauth';
import type { Target } from './target';

/** Longer than a request's deadline and two slow writes. */
const PATIENCE_MS = 30_000;
const SAVE_TRIES = 3;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** GitHub, Gitea and Bitbucket have words of their own for a dead refresh token. */
function isDead({ error, description }: Refusal): boolean {
  if (error === 'invalid_request') return description === 'Invalid refresh_token';
  return /^(invalid_grant|bad_refresh_token|unauthorized_client|interaction_required)$/.test(error);
}

/** `$attempt` is `running TIME OWNER` or `failed TIME REASON`. */
function attemptOf({ $attempt = '' }: Entry): { state?: string; time: number; detail: string } {
  const [, state, time = '', detail = ''] = /^(\w+) (\S+) (.*)$/s.exec($attempt) ?? [];
  return { state, time: Date.parse(time), detail };
}

function withAttempt(entry: Entry, state: 'running' | 'failed', detail: string): Entry {
  return { ...entry, $attempt: `${state} ${new Date().toISOString()} ${detail}` };
}

/** Gives what the key holds afterwards. `seen` is the entry that was found due. A failure is one line on stderr. */
export async function refresh(target: Target, key: string, seen: Entry): Promise<Entry | undefined> {
  const { store, context, report } = target;
  try {
    const lock = lockPath(context.configDir, 'refresh', `${store.id} ${key}`);
    const entry = await holdLock(lock, { patienceMs: PATIENCE_MS }, () => refreshOnce(target, key, seen));
    if (entry?.$tokenEndpoint && !canRefresh(entry))
      report({
        reason: 'sign-in-ended',
        message: `the server has ended the sign-in ${displayKey(key)}`,
        fixes: [signInAgain(key)],
      });
    return entry;
  } catch (error) {
    const problem = explaining(`${displayKey(key)} was not refreshed`, problemOf(error));
    report({
      ...problem,
      fixes: [...(problem.fixes ?? []), ...(error instanceof Refusal ? [signInAgain(key)] : [])],
    });
    return seen;
  }
}

/** Changes the entry as it is in the store now, and gives the result. */
async function amend(
  { store }: Target,
  key: string,
  change: (entry: Entry) => Entry,
): Promise<Entry | undefined> {
  let result: Entry | undefined;
  await store.update([hostOf(key)], (current) => {
    const entry = current.get(key);
    result = entry && change(entry);
    return result ? new Map(current).set(key, result) : current;
  });
  return result;
}

async function refreshOnce(target: Target, key: string, seen: Entry): Promise<Entry | undefined> {
  const [owner, start] = [ownerName(), Date.now()];
  const needsIt = (entry: Entry): boolean =>
    canRefresh(entry) && (versionOf(entry) === versionOf(seen) || isDue(entry, Date.now()));
  const isTaken = (entry: Entry): boolean => {
    const { state, time, detail } = attemptOf(entry);
    // Those who waited behind a server that hangs do not each wait for it again.
    if (state === 'failed') return entry.$attempt !== seen.$attempt;
    const isRecent = Date.now() - Math.min(time, start) < PATIENCE_MS;
    return state === 'running' && isRecent && ownerStatus(detail) !== 'ended';
  };
  for (; ; await sleep(1000)) {
    const entry = await amend(target, key, (now) =>
      needsIt(now) && !isTaken(now) ? withAttempt(now, 'running', owner) : now,
    );
    if (!entry || !needsIt(entry)) return entry;
    const { state, detail } = attemptOf(entry);
    if (state === 'failed') throw new ProblemError('unreachable', detail);
    if (detail === owner) return uninterrupted(() => spend(target, key, entry));
  }
}

async function spend(target: Target, key: string, claimed: Entry): Promise<Entry | undefined> {
  const token = claimed.$refreshToken ?? '';
  let failure: Error | undefined;
  const change = await redeemRefreshToken(clientOf(claimed), token).then(
    (tokens) => (entry: Entry) => {
      // The new refresh token is kept even then, since the old one is spent.
      if (tokens.access === undefined) failure = new ProblemError('unreachable', BAD_TOKEN);
      const { password_expiry_utc, ...rest } = withoutAccess(entry, tokens.issued);
      return { ...rest, ...fieldsOf(tokens) };
    },
    (error: Error) => (entry: Entry) => {
      const { $refreshToken, ...ended } = entry;
      if (error instanceof Refusal && isDead(error))
        return claimed.password_expiry_utc ? ended : withoutAccess(ended, Date.now());
      failure = error;
      return withAttempt(entry, 'failed', messageOf(error));
    },
  );
  const save = (tries: number): Promise<Entry | undefined> =>
    // A sign-in that took the key meanwhile stays.
    amend(target, key, (entry) => {
      const { $attempt, ...rest } = entry;
      return entry.$refreshToken === token && entry.$saved === claimed.$saved ? change(rest) : entry;
    }).catch(async (error: unknown) => {
      if (tries <= 1) throw error;
      await sleep(500);
      return save(tries - 1);
    });
  const saved = await save(SAVE_TRIES);
  if (failure) throw failure;
  return saved;
}

/** Ctrl-C between the server's reply and the write would cost the sign-in, so it takes effect afterwards. */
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

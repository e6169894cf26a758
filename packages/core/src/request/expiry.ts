// The messages for a secret that has expired.
import { secretSource } from '../entries/answer';
import { displayKey, entryName } from '../entries/display';
import { expiresAt, hasSecret, isExpired, isLogin } from '../entries/entry';
import { matches } from '../entries/match';
import { canRefresh, isSignIn } from '../entries/sign-in';
import type { Fix, Problem } from '../kit/problem';
import type { Entry } from '../store/backend';
import type { Resolution } from './resolve';

export function signInAgain(key: string): Fix {
  return { say: 'to sign in again, run', run: ['multi', 'login', entryName(key)], onStore: true };
}

/** The command that gives an entry a new secret. */
export function replaceSecret(key: string, entry: Entry): Fix {
  if (isLogin(entry) && /^https?:/.test(key) && !('credential' in entry)) return signInAgain(key);
  const run = ['multi', 'add', entryName(key), ...('credential' in entry ? ['--bearer'] : [])];
  return { say: 'to save a new one, run', run, onStore: true };
}

/**
 * Explains a lookup that found only an expired secret. It says nothing after a failed refresh, which reports its own
 * error, or for a login that git saved with an expiry, which another helper renews.
 */
export function expiryProblem({ trail: [own], found }: Resolution, now: number): Problem | undefined {
  if (!own || own.due) return undefined;
  const held = matches(own.decision.want, own.decision.entries).find(
    ({ entry }) => hasSecret(entry) || isSignIn(entry),
  );
  const { key, entry } = held ?? (found !== own && found?.answer ? secretSource(found.answer) : {});
  if (key === undefined || !entry || !isExpired(entry, now)) return undefined;
  if ((isLogin(entry) && !isSignIn(entry)) || entry.oauth_refresh_token !== undefined) return undefined;

  const day = new Date(expiresAt(entry) ?? 0).toISOString().slice(0, 10);
  const message = `the secret of ${displayKey(key)} expired on ${day}`;
  if (!canRefresh(entry)) return { reason: 'expired', message, fixes: [replaceSecret(key, entry)] };
  const run = ['multi', 'login', entryName(key), '--client-id', entry.$client ?? ''];
  return {
    reason: 'not-refreshed',
    message: `${message}, and it cannot be refreshed because git only reads its store`,
    fixes:
      own.link.role === 'own' ? [{ say: 'to sign in with your own account, run', run, onStore: true }] : [],
  };
}

// What a `get` does about a secret that is past its time, or missing.
import { type Answer, answer, dueIn, stopsLookup, narrowed } from '../entries/answer';
import { displayKey } from '../entries/display';
import { expiresAt, hasSecret, isExpired, isLogin } from '../entries/entry';
import type { Address } from '../entries/key';
import { type Match, matches } from '../entries/match';
import { canRefresh, isSignIn } from '../entries/sign-in';
import type { Entries } from '../store/backend';
import { type RequestContext, command, loginAdvice } from './context';

/** The own store's answer, with a sign-in refreshed if it is due. `reported`: a failure has had its line. */
export async function freshAnswer(
  call: RequestContext,
  want: Address,
  entries: Entries,
): Promise<{ own?: Answer; reported?: boolean }> {
  const own = answer(want, call.request, entries, call.now);
  const due = dueIn(own, call.now);
  if (!due || call.readOnly) return { own };
  call.trace(`refreshing ${displayKey(due.key)}`);
  const next = new Map(entries);
  const entry = await call.refresh(due.key, due.entry);
  if (entry) next.set(due.key, entry);
  else next.delete(due.key);
  return { own: answer(want, call.request, next, Date.now()), reported: true };
}

function sourceOf(found: Answer): Match {
  return found.completedBy ?? found.match;
}

/** Under --sign-in, the answer after a person has signed in. A sign-in whose server was only away needs no new one. */
export async function answerBySignIn(
  call: RequestContext,
  want: Address,
  partial?: Answer,
): Promise<Answer | undefined> {
  if (!call.signIn || call.readOnly || (partial && canRefresh(sourceOf(partial).entry))) return undefined;
  const answerFrom = (entries?: Entries): Answer | undefined => {
    const found = entries && answer(want, call.request, entries, Date.now());
    return found && stopsLookup(found) ? found : undefined;
  };
  return answerFrom(
    await call.startSignIn(narrowed(want, partial), call.request, (all) => !!answerFrom(all)),
  );
}

/**
 * Says why git is about to prompt. `borrowed` is an `--also` store's answer. A login that git saved with an expiry is
 * another helper's to renew.
 */
export function reportExpiry(call: RequestContext, want: Address, entries: Entries, borrowed?: Answer): void {
  const own = matches(want, entries).find(({ entry }) => hasSecret(entry) || isSignIn(entry));
  const { key, entry } = own ?? (borrowed && sourceOf(borrowed)) ?? {};
  if (key === undefined || !entry || !isExpired(entry, call.now)) return;
  if ((isLogin(entry) && !isSignIn(entry)) || entry.oauth_refresh_token !== undefined) return;
  const day = new Date(expiresAt(entry) ?? 0).toISOString().slice(0, 10);
  const shown = displayKey(key);
  const ownSignIn = `for a sign-in of your own: ${command(call, 'login', shown, '--client-id', entry.$client ?? '')}`;
  const fix = canRefresh(entry)
    ? `a store that git only reads is not refreshed${call.readOnly ? '' : `; ${ownSignIn}`}`
    : isSignIn(entry)
      ? loginAdvice(call, key)
      : `save a new one with: ${command(call, 'add', shown, ...('credential' in entry ? ['--bearer'] : []))}`;
  call.warn(`the secret of ${shown} expired on ${day}; ${fix}`);
}

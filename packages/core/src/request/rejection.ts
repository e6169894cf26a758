// Reports a saved secret that a server has rejected, and records it for `multi doctor`.
import { displayKey, displayUsername, entryName } from '../entries/display';
import { isLogin } from '../entries/entry';
import { formatKey } from '../entries/key';
import { canRefresh } from '../entries/sign-in';
import type { Problem } from '../kit/problem';
import type { Entry } from '../store/backend';
import type { Actions, RequestContext } from './context';
import { replaceSecret } from './expiry';

type Pairs = Iterable<readonly [key: string, entry: Entry]>;

/**
 * `isErased` is false under --no-erase and --read-only. A sign-in that can refresh is not reported, as it recovers by
 * itself.
 */
export async function reportRejected(
  context: RequestContext,
  { noteRejected }: Actions,
  rejected: Pairs,
  isErased: boolean,
): Promise<void> {
  for (const [key, entry] of [...rejected].filter(([, one]) => !canRefresh(one))) {
    const fix = replaceSecret(key, entry);
    await noteRejected(key, fix, isErased);
    const { fixes = [], ...problem } = rejection(context, key, entry, isErased);
    context.report({ ...problem, fixes: [fix, ...fixes] });
  }
}

/** Reports that the server rejected the secret of the `--also` store at `index`. */
export async function reportRejectedAlso(
  { want, openAlso, report, actions }: RequestContext,
  index: number,
): Promise<void> {
  const url = formatKey({ ...want, username: undefined });
  const account = want.username === undefined ? '' : ` (the account ${displayUsername(want.username)})`;
  const fix = {
    say: 'to save a secret in your own store instead, run',
    run: ['multi', 'add', displayKey(url)],
    onStore: true,
  };
  await actions?.noteRejected(url, fix, false);
  report({
    reason: 'also-rejected',
    message: `the server turned down what ${openAlso(index).id} has for ${displayKey(url)}${account}, and git does not change that store`,
    fixes: [fix],
  });
}

/**
 * Reports the rules that an `erase` removed, when no server is known to have rejected them. A rule is worth a message,
 * because a person wrote it and it can serve many hosts.
 */
export function reportErasedRules(context: RequestContext, erased: Pairs): void {
  for (const [key, entry] of erased)
    if (!isLogin(entry)) context.report(rejection(context, key, entry, true));
}

function rejection(
  { keepErasedDays }: RequestContext,
  key: string,
  entry: Entry,
  isErased: boolean,
): Problem {
  const undo = { say: 'to bring it back, run', run: ['multi', 'restore', entryName(key)], onStore: true };
  const outcome = isErased ? `, so it was erased${keepErasedDays ? '' : ' for good'}` : '';
  return {
    reason: isErased && !isLogin(entry) ? 'rule-erased' : 'login-rejected',
    message: `the server turned down the ${isLogin(entry) ? 'login' : 'rule'} ${displayKey(key)}${outcome}`,
    fixes: isErased && keepErasedDays ? [undo] : [],
  };
}

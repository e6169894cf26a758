import { displayKey, entryName } from '../entries/display';
import { isLogin } from '../entries/entry';
import { softDelete } from '../entries/restorable';
import { canRefresh, withoutAccess } from '../entries/sign-in';
import { isStoreError } from '../kit/errors';
import type { Change, Entries } from '../store/backend';
import type { Actions, RequestContext } from './context';

/**
 * Erases the keys that `choose` gives. A rule can serve many hosts and was written by a person, who is told.
 * A sign-in loses only its access token.
 */
export async function remove(
  context: RequestContext,
  actions: Actions,
  hosts: readonly string[],
  choose: (current: Entries) => string[],
): Promise<void> {
  const rules = new Map<string, string[]>();
  const written = await write(context, actions, hosts, (current, host) => {
    const keys = choose(current);
    rules.set(
      host,
      keys.filter((key) => !isLogin(current.get(key) ?? {})),
    );
    const kept = [...current].filter(([key, entry]) => keys.includes(key) && canRefresh(entry));
    const erased = keys.filter((key) => !kept.some(([other]) => other === key));
    const next = softDelete(current, erased, context.now, context.keepErasedDays);
    for (const [key, entry] of kept) next.set(key, withoutAccess(entry, context.now));
    return next;
  });
  for (const key of written ? [...rules.values()].flat() : []) {
    const undo = { say: 'to bring it back, run', run: ['multi', 'restore', entryName(key)], onStore: true };
    context.report({
      reason: 'rule-erased',
      message: `the server turned down the rule ${displayKey(key)}, so it was erased${context.keepErasedDays ? '' : ' for good'}`,
      fixes: context.keepErasedDays ? [undo] : [],
    });
  }
}

/** Says whether the store took the write. */
export async function write(
  { trace }: RequestContext,
  { update }: Actions,
  hosts: readonly string[],
  change: Change,
): Promise<boolean> {
  try {
    await update(hosts, change);
    trace('written');
    return true;
  } catch (error) {
    if (!isStoreError(error, 'read-only')) throw error;
    trace(`not written: ${error.message}`);
    return false;
  }
}

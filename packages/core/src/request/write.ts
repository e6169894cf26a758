import { softDelete } from '../entries/restorable';
import { renewsItself, withoutAccess } from '../entries/sign-in';
import { isStoreError } from '../kit/errors';
import type { Change, Entries, Entry } from '../store/backend';
import type { Actions, RequestContext } from './context';

/** Erases the keys that `choose` gives, and gives them with their entries. A sign-in loses only its access token. */
export async function remove(
  context: RequestContext,
  actions: Actions,
  hosts: readonly string[],
  choose: (current: Entries) => string[],
): Promise<[string, Entry][]> {
  const chosen = new Map<string, [string, Entry][]>();
  const written = await write(context, actions, hosts, (current, host) => {
    const keys = choose(current);
    chosen.set(
      host,
      [...current].filter(([key]) => keys.includes(key)),
    );
    const kept = [...current].filter(([key, entry]) => keys.includes(key) && renewsItself(entry));
    const erased = keys.filter((key) => !kept.some(([other]) => other === key));
    const next = softDelete(current, erased, context.now, context.keepErasedDays);
    for (const [key, entry] of kept) next.set(key, withoutAccess(entry, context.now));
    return next;
  });
  return written ? [...chosen.values()].flat() : [];
}

export const NO_REPLY = Buffer.alloc(0);

/** Ends a request that has no reply, and says why in the trace. */
export function done({ trace }: RequestContext, why: string): Buffer {
  trace(why);
  return NO_REPLY;
}

/** Returns false if the store is read-only, which is not an error for git. */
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

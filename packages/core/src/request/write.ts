import { isStoreError } from '../kit/errors';
import { displayKey } from '../entries/display';
import { isLogin } from '../entries/entry';
import { softDelete } from '../entries/restorable';
import { canRefresh, withoutAccess } from '../entries/sign-in';
import type { Change, Entries } from '../store/backend';
import { type RequestContext, command } from './context';

/**
 * Erases the keys that `choose` gives. A rule can serve many hosts and was written by a person, who is told.
 * A sign-in loses only its access token.
 */
export async function remove(
  call: RequestContext,
  hosts: readonly string[],
  choose: (current: Entries) => string[],
): Promise<void> {
  const rules = new Map<string, string[]>();
  const written = await write(call, hosts, (current, host) => {
    const keys = choose(current);
    rules.set(
      host,
      keys.filter((key) => !isLogin(current.get(key) ?? {})),
    );
    const kept = [...current].filter(([key, entry]) => keys.includes(key) && canRefresh(entry));
    const erased = keys.filter((key) => !kept.some(([other]) => other === key));
    const next = softDelete(current, erased, call.now, call.keepErasedDays);
    for (const [key, entry] of kept) next.set(key, withoutAccess(entry, call.now));
    return next;
  });
  for (const key of written ? [...rules.values()].flat().map(displayKey) : []) {
    const undo = call.keepErasedDays ? `; to bring it back: ${command(call, 'restore', key)}` : ' for good';
    call.warn(`the server turned down the rule ${key}, so it was erased${undo}`);
  }
}

/** Says whether the store took the write. */
export async function write(
  { store, trace }: RequestContext,
  hosts: readonly string[],
  change: Change,
): Promise<boolean> {
  try {
    await store.update(hosts, change);
    trace('written');
    return true;
  } catch (error) {
    if (!isStoreError(error, 'read-only')) throw error;
    trace(`not written: ${error.message}`);
    return false;
  }
}

import { earlierAnswers } from '../entries/answer';
import type { Request } from '../entries/capabilities';
import { displayKey } from '../entries/display';
import { toErase } from '../entries/erase';
import { addressOf, formatKey, hostOf } from '../entries/key';
import { isSaved, secretToSave, withSecret } from '../entries/save';
import { canRefresh } from '../entries/sign-in';
import type { Change, Entries, Store } from '../store/backend';
import { sameEntries, sameEntry } from '../store/fields';
import { answeredBefore, isBorrowed, reportRejection, sourceOf } from './also';
import { type RequestContext, loginAdvice, type Policy, type Ports } from './context';
import { get } from './get';
import { lookUp } from './resolve';
import { ownStates, rejectedKeys } from './state';
import { remove, write } from './write';

export type Operation = 'get' | 'store' | 'erase';

const NO_REPLY = Buffer.alloc(0);

export function isOperation(word: string | undefined): word is Operation {
  return word === 'get' || word === 'store' || word === 'erase';
}

/** Carries out one of git's requests and gives the bytes for stdout. */
export async function serve(
  operation: Operation,
  request: Request,
  store: Store,
  policy: Policy,
  surroundings: Ports,
): Promise<Buffer> {
  const { trace } = surroundings;
  const want = addressOf(request);
  if (!want) {
    trace(`${operation}: the request names no host`);
    return NO_REPLY;
  }
  trace(`${operation} ${displayKey(formatKey(want))} in ${store.id}`);
  const call: RequestContext = { ...policy, ...surroundings, store, request, want, now: Date.now() };
  if (operation === 'get') return get(call);
  if (operation === 'store') await save(call);
  else if (!(await erase(call))) {
    const source = await sourceOf(call);
    if (source !== undefined) reportRejection(call, source);
  }
  return NO_REPLY;
}

async function save(call: RequestContext): Promise<void> {
  const { store, request, want, now, trace } = call;
  if (call.readOnly) return trace('ignored under --read-only');
  if (ownStates(store.id, request).some(({ status }) => status === 'complete') || answeredBefore(call)) {
    return trace('this line gave the answer, so there is nothing to save');
  }
  const secret = secretToSave(request);
  if (!secret) return trace('there is no secret, or only an ephemeral one');
  let saved = false as boolean;
  const entries = await lookUp(
    store,
    want,
    (own) =>
      (saved = isSaved(want, secret, own, now)) || earlierAnswers(want, secret, own, now).every(Boolean),
  );
  if (saved || isSaved(want, secret, entries, now)) return trace('it is saved already');
  const ofHost = (all: Entries, own = true): Entries =>
    new Map([...all].filter(([key]) => (hostOf(key) === want.host) === own));
  const change: Change = (current) =>
    ofHost(
      withSecret(
        want,
        secret,
        new Map([...ofHost(entries, false), ...current]),
        Date.now(),
        call.keepErasedDays,
      ),
    );
  if (sameEntries(change(ofHost(entries), want.host), ofHost(entries)))
    return trace(want.protocol === undefined ? 'a login needs a protocol' : 'it is saved already');
  if (await isBorrowed(call)) return trace('an --also store has it, so it is not copied');
  await write(call, [want.host], change);
}

/** Says whether the line's own store held the secret. */
async function erase(call: RequestContext): Promise<boolean> {
  const { store, request, want, now, trace } = call;
  if (call.noErase || call.readOnly) {
    trace('ignored under --no-erase or --read-only');
    return false;
  }
  let own: Entries = new Map();
  const noteOwn = (read: Entries): boolean => {
    own = read;
    return false;
  };
  const entries = await lookUp(store, want, noteOwn).catch((error: unknown) => {
    // A wildcard that cannot be read does not keep the host's own entry alive.
    if (toErase(want, request, own, now).length) return own;
    throw error;
  });
  const targets = new Map(toErase(want, request, entries, now).map(({ key, entry }) => [key, entry]));
  // A rule that sets `host` has git name another host now. Only its state leads back to it.
  const states = ownStates(store.id, request).filter(
    ({ status, key }) => status === 'complete' && !entries.has(key),
  );
  if (!targets.size && !states.length) {
    trace('no entry holds that username and secret');
    return false;
  }
  for (const key of targets.keys()) trace(`erasing ${displayKey(key)}`);
  const hosts = new Set([...targets.keys(), ...states.map(({ key }) => key)].map(hostOf));
  await remove(call, [...hosts], (current) => [
    // A secret that was saved since the read must survive.
    ...[...targets].filter(([key, entry]) => sameEntry(entry, current.get(key))).map(([key]) => key),
    ...rejectedKeys(states, current),
  ]);
  for (const [key] of [...targets].filter(([, entry]) => canRefresh(entry)))
    call.warn(
      `the server turned down the token of ${displayKey(key)}; run the command again for a fresh one, or ${loginAdvice(call, key)}`,
    );
  return true;
}

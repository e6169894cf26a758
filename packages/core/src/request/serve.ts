import { earlierAnswers } from '../entries/answer';
import type { Request } from '../entries/capabilities';
import { displayKey } from '../entries/display';
import { toErase } from '../entries/erase';
import { addressOf, formatKey, hostOf } from '../entries/key';
import { isSaved, secretToSave, withSecret } from '../entries/save';
import { canRefresh } from '../entries/sign-in';
import type { Change, Entries } from '../store/backend';
import { sameEntries, sameEntry } from '../store/fields';
import { alsoSource, answeredBefore, isFromAlso, reportRejection } from './also';
import type { Policy, Ports, RequestContext, Served } from './context';
import { signInAgain } from './expiry';
import { get } from './get';
import { lookUp, type Source } from './resolve';
import { ownStates, rejectedKeys } from './state';
import { remove, write } from './write';

export type Operation = 'get' | 'store' | 'erase';

const NO_REPLY = Buffer.alloc(0);

export function isOperation(word: string | undefined): word is Operation {
  return word === 'get' || word === 'store' || word === 'erase';
}

/** Carries out one of git's requests. */
export async function serve(
  operation: Operation,
  request: Request,
  store: Source,
  policy: Policy,
  ports: Ports,
): Promise<Served> {
  const { trace } = ports;
  const want = addressOf(request);
  if (!want) {
    trace(`${operation}: the request names no host`);
    return NO_REPLY;
  }
  trace(`${operation} ${displayKey(formatKey(want))} in ${store.id}`);
  const context: RequestContext = { ...policy, ...ports, store, request, want, now: Date.now() };
  return { get, store: save, erase }[operation](context);
}

/** Ends a request that has no reply, and says why in the trace. */
function done({ trace }: RequestContext, why: string): Buffer {
  trace(why);
  return NO_REPLY;
}

async function save(context: RequestContext): Promise<Served> {
  const { store, request, want, now, actions } = context;
  if (context.readOnly) return done(context, 'ignored under --read-only');
  if (ownStates(store.id, request).some(({ status }) => status === 'complete') || answeredBefore(context)) {
    return done(context, 'this line gave the answer, so there is nothing to save');
  }
  const secret = secretToSave(request);
  if (!secret) return done(context, 'there is no secret, or only an ephemeral one');
  let saved = false as boolean;
  const entries = await lookUp(
    store,
    want,
    (own) =>
      (saved = isSaved(want, secret, own, now)) || earlierAnswers(want, secret, own, now).every(Boolean),
  );
  if (saved || isSaved(want, secret, entries, now)) return done(context, 'it is saved already');
  const ofHost = (all: Entries, own = true): Entries =>
    new Map([...all].filter(([key]) => (hostOf(key) === want.host) === own));
  const change: Change = (current) =>
    ofHost(
      withSecret(
        want,
        secret,
        new Map([...ofHost(entries, false), ...current]),
        Date.now(),
        context.keepErasedDays,
      ),
    );
  if (sameEntries(change(ofHost(entries), want.host), ofHost(entries)))
    return done(context, want.protocol === undefined ? 'a login needs a protocol' : 'it is saved already');
  if (!actions) return 'needs-actions';
  if (await isFromAlso(context, actions)) return done(context, 'an --also store has it, so it is not copied');
  await write(context, actions, [want.host], change);
  return NO_REPLY;
}

/** The secret is in no store that git may change. If it is an `--also` store's, the user has to hear of it. */
async function eraseNothing(context: RequestContext, why: string): Promise<Served> {
  // An --also store that fails is passed over in silence, so one that the agent has not opened would be missed.
  if (context.also.length && !context.actions) return 'needs-actions';
  const source = await alsoSource(context);
  if (source !== undefined) reportRejection(context, source);
  return done(context, why);
}

async function erase(context: RequestContext): Promise<Served> {
  const { store, request, want, now, trace, actions } = context;
  if (context.noErase || context.readOnly)
    return eraseNothing(context, 'ignored under --no-erase or --read-only');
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
  if (!targets.size && !states.length)
    return eraseNothing(context, 'no entry holds that username and secret');
  if (!actions) return 'needs-actions';
  for (const key of targets.keys()) trace(`erasing ${displayKey(key)}`);
  const hosts = new Set([...targets.keys(), ...states.map(({ key }) => key)].map(hostOf));
  await remove(context, actions, [...hosts], (current) => [
    // A secret that was saved since the read must survive.
    ...[...targets].filter(([key, entry]) => sameEntry(entry, current.get(key))).map(([key]) => key),
    ...rejectedKeys(states, current),
  ]);
  for (const [key] of [...targets].filter(([, entry]) => canRefresh(entry)))
    context.report({
      reason: 'token-rejected',
      message: `the server turned down the token of ${displayKey(key)}`,
      fixes: ['run the command again for a fresh one', signInAgain(key)],
    });
  return NO_REPLY;
}

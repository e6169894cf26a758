import { isStoreError, messageOf } from '../kit/errors';
import { quoteWord } from '../kit/program';
import { isTrue } from '../kit/text';
import { answer, earlierAnswers } from '../matching/answer';
import { can, type Request } from '../matching/capabilities';
import { displayKey } from '../matching/display';
import { expiresAt, isLogin } from '../matching/entry';
import { toErase } from '../matching/erase';
import { type Address, addressOf, formatKey, hostOf } from '../matching/key';
import { matches } from '../matching/match';
import { withoutKeys } from '../matching/restorable';
import { isSaved, secretToSave, withSecret } from '../matching/save';
import type { Change, Context, Entries, Entry, Store } from '../store/backend';
import { definedFields, sameEntries, sameEntry, valueProblem } from '../store/fields';
import { lookUp } from './lookup';
import { formatReply } from './reply';
import { formatState, ownStates, type State } from './state';

export type Operation = 'get' | 'store' | 'erase';

/** The helper's own flags. */
export interface Policy {
  /** All the words of its line. */
  readonly words: readonly string[];
  /** Those that name its store, for a `multi` command in a message. */
  readonly storeWords: readonly string[];
  readonly fallback: boolean;
  readonly noErase: boolean;
  readonly readOnly: boolean;
  readonly keepErasedDays: number;
}

interface Call extends Policy, Pick<Context, 'trace' | 'warn'> {
  readonly store: Store;
  readonly request: Request;
  readonly want: Address;
  readonly now: number;
}

const NO_REPLY = Buffer.alloc(0);
/** Git drops a secret that expires on its way there, and what it then prompts for must be saved. */
const EXPIRY_MARGIN_MS = 60_000;

export function isOperation(word: string | undefined): word is Operation {
  return word === 'get' || word === 'store' || word === 'erase';
}

/** Carries out one of git's requests and gives the bytes for stdout. All I/O of the protocol is here. */
export async function serve(
  operation: Operation,
  request: Request,
  store: Store,
  policy: Policy,
  { trace, warn }: Pick<Context, 'trace' | 'warn'>,
): Promise<Buffer> {
  const want = addressOf(request);
  if (!want) {
    trace(`${operation}: the request names no host`);
    return NO_REPLY;
  }
  trace(`${operation} ${displayKey(formatKey(want))} in ${store.id}`);
  const call: Call = { ...policy, trace, warn, store, request, want, now: Date.now() };
  if (operation === 'get') return get(call);
  await (operation === 'store' ? save(call) : erase(call));
  return NO_REPLY;
}

async function get(call: Call): Promise<Buffer> {
  const { store, request, now, trace } = call;
  // Under --fallback, git comes back with a complete answer's state only after a 401.
  const earlier = call.fallback ? ownStates(store.id, request) : [];
  const rejected = earlier.filter(({ status }) => status !== 'partial');
  const want = earlier[0] ? { ...call.want, username: earlier[0].asked } : call.want;
  const resets = rejected.length ? leftovers(want, request) : {};
  await eraseRejected(call, rejected);

  const untried = (entries: Entries): Entries => {
    const tried = rejectedKeys(rejected, entries);
    return new Map([...entries].filter(([key]) => !tried.includes(key)));
  };
  const entries = untried(await lookUp(store, want, (own) => !!answer(want, request, untried(own), now)));
  for (const { key, step } of matches(want, entries)) trace(`fits: ${displayKey(key)} (${step})`);
  const found = answer(want, request, entries, now);
  if (!found) {
    trace('no entry answers');
    return formatReply(resets, [], false);
  }

  const { key, entry } = found.completedBy ?? found.match;
  trace(`${displayKey(key)} answers with ${Object.keys(found.fields).join(', ')}`);
  if (valueProblem('password_expiry_utc', entry.password_expiry_utc ?? ''))
    call.warn(
      `the expiry of ${displayKey(key)} cannot be read; give Unix seconds or a date such as 2030-01-31 with: ${command(call, 'edit')}`,
    );
  const complete = found.complete && (expiresAt(found.fields) ?? Infinity) > now + EXPIRY_MARGIN_MS;
  const states: State[] = [
    ...rejected.map((state) => ({ ...state, status: 'rejected' })),
    { status: complete ? 'complete' : 'partial', key, saved: entry.$saved ?? '', asked: want.username },
  ];
  const values = states.map((state) => formatState(store.id, call.words.join(' '), state));
  // A key can be too long for a line. Git does well without a state.
  const sent = can(request, 'state') && !values.some((value) => valueProblem('state[]', value));
  return formatReply({ ...resets, ...found.fields }, sent ? values : [], call.fallback && complete && sent);
}

/** Undoes what git keeps of a rejected answer, or it would use and save that with the next secret. */
function leftovers(want: Address, request: Request): Entry {
  return definedFields({
    username: want.username === request.username ? undefined : want.username,
    password_expiry_utc: request.password_expiry_utc === undefined ? undefined : '0',
    ephemeral: can(request, 'authtype') && isTrue(request.ephemeral) ? '0' : undefined,
  });
}

/** The keys that still hold the entry which a state names. */
function rejectedKeys(states: readonly State[], entries: Entries): string[] {
  return states
    .filter(({ key, saved }) => entries.has(key) && (entries.get(key)?.$saved ?? '') === saved)
    .map(({ key }) => key);
}

async function eraseRejected(call: Call, states: readonly State[]): Promise<void> {
  const last = states.find(({ status }) => status === 'complete');
  if (!last || call.noErase || call.readOnly) return;
  call.trace(`the server turned down ${displayKey(last.key)}`);
  // The next entry can answer all the same.
  await remove(call, [hostOf(last.key)], (current) => rejectedKeys([last], current)).catch(
    (error: unknown) => {
      if (!isStoreError(error)) throw error;
      call.warn(messageOf(error));
    },
  );
}

async function save(call: Call): Promise<void> {
  const { store, request, want, now, trace } = call;
  if (call.readOnly) return trace('ignored under --read-only');
  if (ownStates(store.id, request).some(({ status }) => status === 'complete')) {
    return trace('this store gave the answer, so there is nothing to save');
  }
  const secret = secretToSave(request);
  if (!secret) return trace('there is no secret, or only an ephemeral one');
  const entries = await lookUp(
    store,
    want,
    (own) => isSaved(want, secret, own, now) || earlierAnswers(want, secret, own, now).every(Boolean),
  );
  if (isSaved(want, secret, entries, now)) return trace('it is saved already');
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
  await write(call, [want.host], change);
}

async function erase(call: Call): Promise<void> {
  const { store, request, want, now, trace } = call;
  if (call.noErase || call.readOnly) return trace('ignored under --no-erase or --read-only');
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
  if (!targets.size && !states.length) return trace('no entry holds that username and secret');
  for (const key of targets.keys()) trace(`erasing ${displayKey(key)}`);
  const hosts = new Set([...targets.keys(), ...states.map(({ key }) => key)].map(hostOf));
  await remove(call, [...hosts], (current) => [
    // A secret that was saved since the read must survive.
    ...[...targets].filter(([key, entry]) => sameEntry(entry, current.get(key))).map(([key]) => key),
    ...rejectedKeys(states, current),
  ]);
}

/** Erases the keys that `choose` gives. A rule can serve many hosts and was written by a person, who is told. */
async function remove(
  call: Call,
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
    return withoutKeys(current, keys, call.now, call.keepErasedDays);
  });
  for (const key of written ? [...rules.values()].flat().map(displayKey) : []) {
    const undo = call.keepErasedDays ? `; to bring it back: ${command(call, 'restore', key)}` : ' for good';
    call.warn(`the server turned down the rule ${key}, so it was erased${undo}`);
  }
}

function command({ storeWords }: Call, ...words: string[]): string {
  return ['multi', ...words, ...storeWords].map(quoteWord).join(' ');
}

/** Says whether the store took the write. */
async function write({ store, trace }: Call, hosts: readonly string[], change: Change): Promise<boolean> {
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

import { isStoreError, messageOf } from '../kit/errors';
import { isTrue } from '../kit/text';
import { answer, stopsLookup } from '../entries/answer';
import { can, type Request } from '../entries/capabilities';
import { displayKey } from '../entries/display';
import { expiresAt } from '../entries/entry';
import { type Address, hostOf } from '../entries/key';
import { matches } from '../entries/match';
import { canRefresh, isOAuthVersion, versionOf, withoutAccess } from '../entries/sign-in';
import type { Entries, Entry } from '../store/backend';
import { definedFields, valueProblem } from '../store/fields';
import { answeredBefore, askAlso, reportRejection, restartUrl } from './also';
import { type RequestContext, command } from './context';
import { lookUp } from './resolve';
import { answerBySignIn, freshAnswer, reportExpiry } from './expiry';
import { formatReply } from './reply';
import { formatState, ownStates, rejectedKeys, type State } from './state';
import { remove } from './write';

/** Git drops a secret that expires on its way there, and what it then prompts for must be saved. */
const EXPIRY_MARGIN_MS = 60_000;

export async function get(call: RequestContext): Promise<Buffer> {
  const { store, request, now, trace } = call;
  // Git comes back with a complete answer's state only after a 401, and only if the reply asked for that.
  const earlier = ownStates(store.id, request).filter(
    ({ status, saved }) => call.fallback || (status === 'complete' && isOAuthVersion(saved)),
  );
  const rejected = earlier.filter(({ status }) => status !== 'partial');
  const spent = answeredBefore(call);
  const before = earlier[0] ?? spent?.state;
  const want = before ? { ...call.want, username: before.asked } : call.want;
  const isRetry = rejected.length > 0 || spent !== undefined;
  const resets = isRetry ? leftovers(want, request) : {};
  if (spent) reportRejection(call, spent.index);
  await eraseRejected(call, rejected);

  const untried = (entries: Entries): Entries => {
    const tried = rejectedKeys(rejected, entries);
    return new Map(
      [...entries].flatMap(([key, entry]): [string, Entry][] => {
        if (!tried.includes(key)) return [[key, entry]];
        return canRefresh(entry) && !call.readOnly ? [[key, withoutAccess(entry, now)]] : [];
      }),
    );
  };
  const entries = untried(
    await lookUp(store, want, (own) => !!answer(want, request, untried(own), now), call.readOnly),
  );
  for (const { key, step } of matches(want, entries)) trace(`fits: ${displayKey(key)} (${step})`);
  const { own, reported } = await freshAnswer(call, want, entries);
  const other = own && stopsLookup(own) ? undefined : await askAlso(call, want, own, spent?.index);
  const held = other?.found ?? own;
  const isShort = !held || !stopsLookup(held);
  const signedIn = isShort ? await answerBySignIn(call, want, own) : undefined;
  if (isShort && !signedIn && !reported) reportExpiry(call, want, entries, other?.found);
  const found = signedIn ?? held;
  const borrowed = signedIn ? undefined : other;
  if (!found) {
    trace('no entry answers');
    const url = spent && want.username === undefined ? await restartUrl(call) : undefined;
    return formatReply(url ? { url } : resets, [], false);
  }

  const { key, entry } = found.completedBy ?? found.match;
  trace(`${displayKey(key)} answers with ${Object.keys(found.fields).join(', ')}`);
  if (!borrowed && valueProblem('password_expiry_utc', entry.password_expiry_utc ?? ''))
    call.warn(
      `the expiry of ${displayKey(key)} cannot be read; give Unix seconds or a date such as 2030-01-31 with: ${command(call, 'edit')}`,
    );
  const complete = found.complete && (expiresAt(found.fields) ?? Infinity) > now + EXPIRY_MARGIN_MS;
  const state = {
    status: complete ? 'complete' : 'partial',
    key,
    saved: versionOf(entry),
    asked: want.username,
  };
  const line = call.words.join(' ');
  const values = [
    ...rejected.map((one) => formatState(store.id, line, { ...one, status: 'rejected' })),
    formatState(borrowed?.owner ?? store.id, line, state),
  ];
  // A key can be too long for a line. Git does well without a state.
  const sent = can(request, 'state') && !values.some((value) => valueProblem('state[]', value));
  // Git tries two answers at most. Only the `erase` after the second tells us that it failed too.
  const askAgain = borrowed || (canRefresh(entry) && !call.readOnly) ? !isRetry : call.fallback;
  return formatReply({ ...resets, ...found.fields }, sent ? values : [], askAgain && complete && sent);
}

/** Undoes what git keeps of a rejected answer, or it would use and save that with the next secret. */
function leftovers(want: Address, request: Request): Entry {
  return definedFields({
    username: want.username === request.username ? undefined : want.username,
    password_expiry_utc: request.password_expiry_utc === undefined ? undefined : '0',
    ephemeral: can(request, 'authtype') && isTrue(request.ephemeral) ? '0' : undefined,
  });
}

async function eraseRejected(call: RequestContext, states: readonly State[]): Promise<void> {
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

// Serves git's `get`. It adds two things to the lookup that only git needs: retries after a 401, and signing in.
import { shortlist } from '../entries/accounts';
import { type Answer, answer, narrowed, secretSource, stopsLookup } from '../entries/answer';
import { can, type Request } from '../entries/capabilities';
import { displayKey } from '../entries/display';
import { expiresAt, hasSecret } from '../entries/entry';
import { type Address, hostOf } from '../entries/key';
import { matches } from '../entries/match';
import { canRefresh, isApp, isOAuthVersion, versionOf, withoutAccess } from '../entries/sign-in';
import { isStoreError, problemOf } from '../kit/errors';
import { explaining } from '../kit/problem';
import { isTrue } from '../kit/text';
import type { Entries, Entry } from '../store/backend';
import { definedFields, valueProblem } from '../store/fields';
import { accountNotices } from './account-notice';
import { answeredBefore, givenByAlso, stateOwner } from './also';
import type { Actions, RequestContext, Served } from './context';
import { expiryProblem } from './expiry';
import type { Link } from './query';
import { reportRejected, reportRejectedAlso } from './rejection';
import { formatReply } from './reply';
import { lookUp, resolve, type Visit } from './resolve';
import { forgetRejected, isRenewed, sourceLink } from './sources';
import { formatState, ownStates, rejectedKeys, type State } from './state';
import { remove } from './write';

/**
 * An answer this close to its expiry is not marked complete. Git may drop it and prompt, and the typed password must
 * then be saved.
 */
const EXPIRY_MARGIN_MS = 60_000;

/** `also` is the index of an `--also` store. */
type LineLink = Link & { readonly also?: number };

/** The answers that this git command has already received, according to the states that git sent back. */
interface Retry {
  /** The own store's answers that the server turned down. */
  readonly rejected: readonly State[];
  /** The `--also` store whose answer it turned down. */
  readonly spent?: number;
  /** The first request's address. In a retry, git sends the username of the rejected answer instead. */
  readonly want: Address;
  /**
   * Git never sent our answer to the server, and would not send another. The `erase` that follows tells the user why.
   */
  readonly isFutile?: boolean;
}

/** The answer that goes to git, and whose it is. */
interface Given {
  readonly answer: Answer;
  readonly fields: Entry;
  readonly also?: number;
  readonly isOnTrial?: boolean;
}

export async function get(context: RequestContext): Promise<Served> {
  const { request, now, accounts, actions, report } = context;
  let retry = retryOf(context);
  if (isRetrying(retry)) {
    if (!actions) return 'needs-actions';
    const { notSent } = await actions.examineRejection(context.want);
    if (notSent) retry = { rejected: [], want: retry.want, isFutile: true };
  }
  const { want } = retry;
  if (retry.spent !== undefined) await reportRejectedAlso(context, retry.spent);
  const last = retry.rejected.find(({ status }) => status === 'complete');
  if (last && actions && !context.noErase && !context.readOnly) await eraseRejected(context, actions, last);

  const resolution = await resolve(
    { want, request, now, accounts, mint: actions?.mint },
    chainOf(context, retry),
  );
  const { trail, found, fields } = resolution;
  for (const { link, error, due, decision, notMinted } of trail) {
    if ((due || decision.isProvisional) && !actions) return 'needs-actions';
    if (decision.ground !== 'only') context.trace(`the account is chosen by: ${decision.ground}`);
    if (decision.contest?.isNews) accountNotices(decision.contest).forEach(report);
    if (notMinted) report(notMinted);
    const [newKey] = notMinted?.reason === 'app-rejected' ? (notMinted.fixes ?? []) : [];
    if (due && newKey) await actions?.noteRejected(due.key, newKey, false);
    if (!error) continue;
    if (link.role === 'source') report(problemOf(error));
    else if (link.also === undefined) throw error;
    else report(explaining(`going on without --also ${context.also[link.also]}`, problemOf(error)));
  }
  const isOnTrial = found?.decision.contest?.isOnTrial;
  const given = found?.answer && { answer: found.answer, fields, also: found.link.also, isOnTrial };
  if (given && stopsLookup(given.answer))
    return found.link.role === 'source'
      ? replyWithoutState(context, retry, fields)
      : replyWith(context, retry, given);
  if (context.sources.length && !actions) return 'needs-actions';

  const [own] = trail;
  const partial = own?.answer;
  // If a refresh failed only because the server was unreachable, the user does not have to sign in again.
  if (own && context.signIn && !context.readOnly && !(partial && canRefresh(secretSource(partial).entry))) {
    if (!actions) return 'needs-actions';
    const signedIn = await answerBySignIn(request, actions, own);
    if (signedIn && isRenewed(signedIn.fields)) return replyWithoutState(context, retry, signedIn.fields);
    if (signedIn) return replyWith(context, retry, { answer: signedIn, fields: signedIn.fields });
  }
  const expired = expiryProblem(resolution, now);
  if (expired) report(expired);
  return given ? replyWith(context, retry, given) : replyWithoutState(context, retry, fields);
}

/** Git comes back with a complete answer's state only after a 401, and only if the reply asked for that. */
function retryOf(context: RequestContext): Retry {
  const earlier = ownStates(context.store.id, context.request).filter(
    ({ status, saved }) => context.fallback || (status === 'complete' && isOAuthVersion(saved)),
  );
  const spent = answeredBefore(context);
  const before = earlier[0] ?? spent?.state;
  return {
    rejected: earlier.filter(({ status }) => status !== 'partial'),
    spent: spent?.index,
    want: before ? { ...context.want, username: before.asked } : context.want,
  };
}

/** The line's stores and sources, without what the server has turned down. A sign-in loses only its access token. */
function chainOf(context: RequestContext, { rejected, spent }: Retry): LineLink[] {
  const { store, request, readOnly, now, trace, actions } = context;
  const untried = (entries: Entries): Entries => {
    const tried = rejectedKeys(rejected, entries);
    return new Map(
      [...entries].flatMap(([key, entry]): [string, Entry][] => {
        if (!tried.includes(key)) return [[key, entry]];
        return canRefresh(entry) && !readOnly ? [[key, withoutAccess(entry, now)]] : [];
      }),
    );
  };
  const own: LineLink = {
    role: readOnly ? 'read-only' : 'own',
    refresh: context.actions?.refresh,
    async read(want, enough) {
      const entries = untried(await lookUp(store, want, (some) => enough(untried(some))));
      for (const { key, step } of matches(want, entries)) trace(`fits: ${displayKey(key)} (${step})`);
      return entries;
    },
  };
  const others = context.also.map((_, also): LineLink => ({
    role: 'also',
    also,
    async read(want, enough) {
      const other = context.openAlso(also);
      trace(`asking ${other.id}`);
      return lookUp(other, want, enough);
    },
  }));
  const sources = actions
    ? context.sources.map((_, index) => sourceLink(() => actions.openSource(index), request))
    : [];
  return [own, ...others.filter(({ also }) => also !== spent), ...sources];
}

async function eraseRejected(context: RequestContext, actions: Actions, last: State): Promise<void> {
  context.trace(`the server turned down ${displayKey(last.key)}`);
  try {
    const removed = await remove(context, actions, [hostOf(last.key)], (current) =>
      rejectedKeys([last], current),
    );
    await reportRejected(context, actions, removed, true);
    const erased = removed[0]?.[1];
    // Git sends no `erase` for an answer that it retries, and a source may still have the original.
    const { password, credential } = erased ?? {};
    if (erased) await forgetRejected(context, actions, { ...context.request, password, credential }, true);
  } catch (error) {
    // The next entry can answer all the same.
    if (!isStoreError(error)) throw error;
    context.report(problemOf(error));
  }
}

async function answerBySignIn(
  request: Request,
  { startSignIn }: Actions,
  { decision, answer: partial }: Visit,
): Promise<Answer | undefined> {
  const { want } = decision;
  const answerFrom = (entries?: Entries): Answer | undefined => {
    const chosen = entries && shortlist(want, { path: want.impliedPath, purpose: 'unknown' }, entries).choice;
    const found = chosen && answer(chosen.want, request, chosen.entries, Date.now());
    return found && stopsLookup(found) ? found : undefined;
  };
  return answerFrom(await startSignIn(narrowed(want, partial), request, (all) => !!answerFrom(all)));
}

function isRetrying({ rejected, spent }: Retry): boolean {
  return rejected.length > 0 || spent !== undefined;
}

/**
 * Replies without a state. A source's answer has none, so that git's `store` saves it in our store. If nothing
 * answered, `fields` can still name the user for git's next helper and its prompt.
 */
function replyWithoutState({ request, trace }: RequestContext, retry: Retry, fields: Entry): Buffer {
  trace(hasSecret(fields) ? `a source answers with ${Object.keys(fields).join(', ')}` : 'no entry answers');
  return formatReply({ ...(isRetrying(retry) && leftovers(retry.want, request)), ...fields }, [], false);
}

function replyWith(context: RequestContext, retry: Retry, given: Given): Buffer {
  const { store, request, now, trace } = context;
  const { rejected, want } = retry;
  const isRetry = isRetrying(retry);
  const resets = isRetry ? leftovers(want, request) : {};
  const { also, isOnTrial } = given;
  const fields = also === undefined ? given.fields : givenByAlso(context, want, given.fields);
  const { key, entry } = secretSource(given.answer);
  trace(`${displayKey(key)} answers with ${Object.keys(fields).join(', ')}`);
  if (also === undefined && valueProblem('password_expiry_utc', entry.password_expiry_utc ?? ''))
    context.report({
      reason: 'bad-expiry',
      message: `the expiry of ${displayKey(key)} cannot be read`,
      fixes: [
        {
          say: 'to set it to Unix seconds or a date such as 2030-01-31, run',
          run: ['multi', 'edit'],
          onStore: true,
        },
      ],
    });

  const complete = given.answer.complete && (expiresAt(fields) ?? Infinity) > now + EXPIRY_MARGIN_MS;
  const state = {
    status: complete ? 'complete' : 'partial',
    key,
    saved: versionOf(entry),
    asked: want.username,
    isOnTrial,
  };
  const line = context.words.join(' ');
  const values = [
    ...rejected.map((one) => formatState(store.id, line, { ...one, status: 'rejected' })),
    formatState(also === undefined ? store.id : stateOwner(context, also), line, state),
  ];
  // A long key can make the state too long for git's protocol. The state is then left out, which git can handle.
  const sent = can(request, 'state') && !values.some((value) => valueProblem('state[]', value));
  // Git tries at most two answers. If the second fails too, we learn that only from the `erase` that follows.
  const askAgain =
    also !== undefined || (canRefresh(entry) && !context.readOnly) ? !isRetry : context.fallback;
  // An app's token is not retried, because only an `erase` tells us which token to forget.
  const continues = askAgain && complete && sent && !retry.isFutile && !isApp(entry);
  return formatReply({ ...resets, ...fields }, sent ? values : [], continues);
}

/**
 * Resets the fields that git keeps from a rejected answer. Otherwise git would use and save them with the next secret.
 */
function leftovers(want: Address, request: Request): Entry {
  return definedFields({
    username: want.username === request.username ? undefined : want.username,
    password_expiry_utc: request.password_expiry_utc === undefined ? undefined : '0',
    ephemeral: can(request, 'authtype') && isTrue(request.ephemeral) ? '0' : undefined,
  });
}

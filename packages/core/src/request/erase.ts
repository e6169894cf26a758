// Git's `erase`, which follows a rejection.
import { displayKey } from '../entries/display';
import { toErase } from '../entries/erase';
import { type Address, hostOf } from '../entries/key';
import type { Match } from '../entries/match';
import { APP_USER, canRefresh } from '../entries/sign-in';
import { explaining, type Fix } from '../kit/problem';
import type { Entries } from '../store/backend';
import { sameEntry } from '../store/fields';
import { alsoOrigin } from './also';
import type { RejectionFacts, RequestContext, Served } from './context';
import { signInAgain } from './expiry';
import { reportErasedRules, reportRejected, reportRejectedAlso } from './rejection';
import { forgetProbes, repositoriesOf } from './repositories';
import { lookUp } from './resolve';
import { forgetRejected } from './sources';
import { ownStates, rejectedKeys, type State } from './state';
import { done, NO_REPLY, remove } from './write';

/** Ends an `erase` that changes nothing. If the rejected secret came from an `--also` store, the user is told. */
async function eraseNothing(context: RequestContext, why: string): Promise<Served> {
  // The agent cannot do this. An --also store that it has not opened would be skipped silently, like one that fails.
  if (context.also.length && !context.actions) return 'needs-actions';
  const origin = await alsoOrigin(context);
  if (origin !== undefined) await reportRejectedAlso(context, origin);
  return done(context, why);
}

export async function erase(context: RequestContext): Promise<Served> {
  const { request, want, accounts, actions } = context;
  // An erase without a secret comes from a person or a script, so it applies only to the URL that it names.
  const secret = request.password ?? request.credential;
  const repositories = secret === undefined ? [] : await repositoriesOf(want, true, accounts);
  if (!repositories) return 'needs-actions';
  const isFromServer = secret !== undefined && (repositories.length > 0 || !!request.wwwauth?.length);
  const mayBeMinted = secret !== undefined && request.username === APP_USER;
  if ((isFromServer || mayBeMinted) && !actions) return 'needs-actions';

  const facts = isFromServer ? await actions?.examineRejection(want) : undefined;
  if (facts?.notSent) {
    context.report(explaining('nothing was erased', facts.notSent));
    return NO_REPLY;
  }
  forgetProbes(want, repositories, accounts?.probes);
  if (mayBeMinted && (await actions?.forgetMinted(secret))) {
    if (!facts?.asksAgain) reportStaleToken(context, "your GitHub App's token");
    return NO_REPLY;
  }
  const wants = [want, ...repositories.map(({ path }) => ({ ...want, impliedPath: path }))];
  const mayErase = !context.noErase && !context.readOnly;
  const holders = mayErase || isFromServer ? await findHolders(context, wants) : undefined;
  if (holders && mayErase) return eraseHolders(context, holders, facts);
  if (holders && actions) await reportRejected(context, actions, holders.targets, false);
  return eraseNothing(context, 'ignored under --no-erase or --read-only');
}

interface Holders {
  /** The entries that hold the secret. */
  readonly targets: Entries;
  /**
   * The states of answers from another host's rule. A rule that sets `host` makes git send the `erase` for the new
   * host, so only its state identifies that rule.
   */
  readonly states: readonly State[];
}

async function findHolders(context: RequestContext, wants: readonly Address[]): Promise<Holders> {
  const { store, request, want, now } = context;
  const holding = (entries: Entries): Match[] => wants.flatMap((one) => toErase(one, request, entries, now));
  let own: Entries = new Map();
  const noteOwn = (read: Entries): boolean => {
    own = read;
    return false;
  };
  const entries = await lookUp(store, want, noteOwn).catch((error: unknown) => {
    // The host's own entry is erased even if the wildcard's entries cannot be read.
    if (holding(own).length) return own;
    throw error;
  });
  return {
    targets: new Map(holding(entries).map(({ key, entry }) => [key, entry])),
    states: ownStates(store.id, request).filter(
      ({ status, key }) => status === 'complete' && !entries.has(key),
    ),
  };
}

/** Erases the entries that hold the secret. `facts` is set if a server rejected the secret. */
async function eraseHolders(
  context: RequestContext,
  { targets, states }: Holders,
  facts: RejectionFacts | undefined,
): Promise<Served> {
  const { request, trace, actions } = context;
  if (context.sources.length) {
    if (!actions) return 'needs-actions';
    const forgotten = await forgetRejected(context, actions, request, targets.size > 0);
    if (facts && !targets.size) await reportRejected(context, actions, forgotten, true);
  }
  if (!targets.size && !states.length)
    return eraseNothing(context, 'no entry holds that username and secret');
  if (!actions) return 'needs-actions';
  for (const key of targets.keys()) trace(`erasing ${displayKey(key)}`);
  const hosts = new Set([...targets.keys(), ...states.map(({ key }) => key)].map(hostOf));
  const removed = await remove(context, actions, [...hosts], (current) => [
    // A secret that was saved since the read must survive.
    ...[...targets].filter(([key, entry]) => sameEntry(entry, current.get(key))).map(([key]) => key),
    ...rejectedKeys(states, current),
  ]);
  if (facts) await reportRejected(context, actions, removed, true);
  else reportErasedRules(context, removed);
  for (const [key, entry] of targets)
    if (canRefresh(entry) && !facts?.asksAgain)
      reportStaleToken(context, `the token of ${displayKey(key)}`, signInAgain(key));
  return NO_REPLY;
}

function reportStaleToken({ report }: RequestContext, token: string, ...fixes: Fix[]): void {
  report({
    reason: 'token-rejected',
    message: `the server turned down ${token}`,
    fixes: ['run the command again to get a new token', ...fixes],
  });
}

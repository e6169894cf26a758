import {
  type Answer,
  canRefresh,
  displayKey,
  displayUsername,
  type EntryRef,
  isApp,
  secretSource,
} from '@git-credential-multi/core/internal/entries';
import { formatProblem, type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import type { Visit } from '@git-credential-multi/core/internal/request';
import { isOurs } from '../git/helper-lines';
import type { Remote } from '../git/remote';
import { knowsTokens } from '../git/run-git';
import type { App } from '../stores/app';
import {
  chainAround,
  type ChosenStore,
  type ConfiguredStore,
  roleOn,
  stateOf,
  type StoreState,
} from '../stores/chain';
import { type AccountReport, accountReport } from './account-report';
import { unchosenAccounts } from './accounts';
import { type Attempt, attempts, nearMisses } from './attempts';
import { lookUpRemote } from './look-up';
import { whyGitSkipsStore } from './rule-warnings';

/** What `multi which --json` gives. */
export interface Explanation {
  /** The store that answers. If none does, this is the store that the command works on. */
  readonly store: string;
  readonly stores: readonly StoreState[];
  readonly request: Record<'protocol' | 'host' | 'path' | 'username', string | null>;
  readonly tried: readonly (Attempt & { readonly store: string })[];
  readonly answer: {
    readonly key: string;
    readonly step: Attempt['step'];
    readonly secretFrom: string | null;
    readonly username: string | null;
    /** The names of the fields that go to git. */
    readonly fields: readonly string[];
    readonly complete: boolean;
    /** The other helper that has this login, if no store does. */
    readonly source: string | null;
  } | null;
  readonly account: AccountReport | null;
  readonly notes: readonly string[];
}

function shownName(username: string | undefined): string | null {
  return username === undefined ? null : displayUsername(username);
}

/** Explains which entry git would get for a remote's URL. `answeredBy` names the store and the key of that entry. */
export async function explain(
  app: App,
  chosen: ChosenStore,
  remote: Remote,
): Promise<{ explanation: Explanation; warnings: Problem[]; answeredBy?: EntryRef }> {
  const { url, isRewritten, request } = remote;
  const [now, sendsTokens] = [Date.now(), knowsTokens()];
  const chain = chainAround(app, chosen, url);
  const resolution = await lookUpRemote(app, chain, remote, 'fetch');
  const { found } = resolution;
  const trail = resolution.trail.filter((visit): visit is Visit<ConfiguredStore> => 'store' in visit.link);
  const { answer, link = chosen } = found ?? {};
  const { store } = 'store' in link ? link : chosen;

  const warnings: Problem[] = isRewritten
    ? [{ message: `git's insteadOf turns the URL into ${displayKey(url)}` }]
    : [];
  for (const visit of resolution.trail)
    if (visit.error && 'source' in visit.link) warnings.push(problemOf(visit.error));
  const stores = trail.map(({ link, error }) =>
    stateOf(link, error, chosen, (problem) => warnings.push(problem)),
  );
  for (const { link, decision, entries, answer: given } of trail) {
    const choice =
      given && decision.ground === 'newest' && unchosenAccounts(link.store, decision.want, entries);
    if (choice) warnings.push(choice);
    warnings.push(...nearMisses(decision.want, entries, sendsTokens, now).map((message) => ({ message })));
  }
  // Our own earlier lines need no warning, since the lookup has already asked their stores.
  const helpers = app.git
    .helpersFor(url)
    .filter((helper) => chain.length < 2 || !isOurs(helper) || roleOn(app, helper, store));
  warnings.push(...[whyGitSkipsStore(app, url, store, helpers) ?? []].flat());

  const explanation: Explanation = {
    store: store.id,
    stores,
    request: {
      protocol: request.protocol,
      host: request.host,
      path: request.path ?? null,
      username: shownName(request.username),
    },
    tried: trail.flatMap((visit) =>
      (visit.error ? [] : attempts(visit.decision.want, visit.decision.entries, visit.answer)).map((one) => ({
        ...one,
        store: visit.link.store.id,
      })),
    ),
    answer: answer
      ? {
          ...answerOf(answer, found?.decision.want.username),
          source: 'source' in link ? link.source.title : null,
        }
      : null,
    account: accountReport(resolution),
    notes: [...trail.flatMap(signInNote), ...warnings.map(formatProblem)],
  };
  return { explanation, warnings, answeredBy: answer && { store: store.id, key: secretSource(answer).key } };
}

function answerOf(
  { match, completedBy, fields, complete }: Answer,
  askedUser: string | undefined,
): Omit<NonNullable<Explanation['answer']>, 'source'> {
  return {
    key: displayKey(match.key),
    step: match.step,
    secretFrom: completedBy ? displayKey(completedBy.key) : null,
    username: shownName(fields.username ?? askedUser),
    fields: Object.keys(fields),
    complete,
  };
}

function signInNote({ link, answer, due }: Visit): string[] {
  const source = answer && secretSource(answer);
  if (source && isApp(source.entry))
    return [`${displayKey(source.key)} is a GitHub App, which gets a new token for each repository`];
  if (!source || !canRefresh(source.entry)) return [];
  const when =
    link.role === 'own'
      ? `refreshed ${due ? 'before git gets it' : 'when it runs out'}`
      : 'not refreshed in a store that git only reads';
  return [`${displayKey(source.key)} is a sign-in, whose token is ${when}`];
}

import {
  type Answer,
  answer,
  asRefreshed,
  canRefresh,
  displayKey,
  displayUsername,
  dueIn,
  stopsLookup,
  lookUp,
  narrowed,
  parseKey,
} from '@git-credential-multi/core/internal';
import { helpersFor, isOurs } from '../git/helper-lines';
import { knowsTokens } from '../git/run-git';
import { type ConfiguredStore, readEach, type StoreState } from '../stores/chain';
import { asksStore, whyGitSkipsStore } from '../git/find-lines';
import { type Attempt, attempts, nearMisses } from './attempts';
import { unchosenAccounts } from './accounts';
import type { Remote } from '../git/remote';

/** What `multi which --json` gives. */
export interface Explanation {
  /** The store that answers, or else the command's own. */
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
  } | null;
  readonly notes: readonly string[];
}

function shownName(username: string | undefined): string | null {
  return username === undefined ? null : displayUsername(username);
}

function signInNote(key: string, isDue: boolean, readOnly: boolean): string {
  const when = readOnly
    ? 'not refreshed in a store that git only reads'
    : `refreshed ${isDue ? 'before git gets it' : 'when it runs out'}`;
  return `${displayKey(key)} is a sign-in, whose token is ${when}`;
}

/** What git would ask for a remote's URL, and which entry would answer. */
export async function explain(
  { url, isRewritten, request, want }: Remote,
  storesFor: (url: string) => { main: ConfiguredStore; asked: ConfiguredStore[] },
): Promise<Explanation> {
  const { main, asked } = storesFor(url);
  const [now, sendsTokens] = [Date.now(), knowsTokens()];
  const sent = { capability: sendsTokens ? ['authtype'] : [] };
  const [tried, notes, states] = [[] as Explanation['tried'][number][], [] as string[], [] as StoreState[]];
  let best: { found: Answer; from: ConfiguredStore; username?: string } | undefined;
  let next = want;
  const signIns: string[] = [];
  for (const [index, one] of asked.entries()) {
    // Between two lines, git keeps whatever username it was given.
    if (index && !one.also) next = { ...next, username: best?.found.fields.username ?? next.username };
    const asking = next;
    const read = await readEach(
      [one],
      main,
      (store) => lookUp(store, asking, (own) => !!answer(asking, sent, own, now), one.readOnly),
      (message) => notes.push(message),
    );
    states.push(...read.states);
    const [[, stored] = []] = read.results;
    if (!stored) continue;
    const due = one.readOnly ? undefined : dueIn(answer(next, sent, stored, now), now);
    const entries = due ? new Map(stored).set(due.key, asRefreshed(due.entry)) : stored;
    const found = answer(next, sent, entries, now);
    const source = found?.completedBy ?? found?.match;
    if (source && canRefresh(source.entry)) signIns.push(signInNote(source.key, !!due, one.readOnly));
    const choice = found && unchosenAccounts(next, entries);
    if (choice) notes.push(`${choice.message}; ${choice.fix}`);
    tried.push(...attempts(next, entries, found).map((attempt) => ({ ...attempt, store: one.store.id })));
    notes.push(...nearMisses(next, parseKey(url).path, entries, sendsTokens, now));
    if (found && (!best || stopsLookup(found))) best = { found, from: one, username: next.username };
    if (found && stopsLookup(found)) break;
    next = narrowed(next, found);
  }
  const { found, from = main, username } = best ?? {};
  // Our own earlier lines have been walked through.
  const others = helpersFor(url).filter(
    (helper) => asked.length < 2 || !isOurs(helper) || asksStore(helper, from.store.id),
  );

  return {
    store: from.store.id,
    stores: states,
    request: {
      protocol: request.protocol ?? null,
      host: request.host ?? null,
      path: request.path ?? null,
      username: shownName(request.username),
    },
    tried,
    answer: found
      ? {
          key: displayKey(found.match.key),
          step: found.match.step,
          secretFrom: found.completedBy ? displayKey(found.completedBy.key) : null,
          username: shownName(found.fields.username ?? username),
          fields: Object.keys(found.fields),
          complete: found.complete,
        }
      : null,
    notes: [
      ...(isRewritten ? [`git's insteadOf turns the URL into ${displayKey(url)}`] : []),
      ...signIns,
      ...notes,
      ...[whyGitSkipsStore(url, from.store.id, others) ?? []].flat(),
    ],
  };
}

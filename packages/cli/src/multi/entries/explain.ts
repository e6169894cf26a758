import {
  addressOf,
  type Answer,
  answer,
  displayKey,
  displayUsername,
  holdsPassword,
  InputError,
  isLastWord,
  lookUp,
  narrowed,
  parseKey,
} from '@git-credential-multi/core/internal';
import { rewrittenUrl } from '../../git/config';
import { helpersFor, isOurs } from '../../git/helper-lines';
import { probeGit } from '../../git/probe';
import { knowsTokens } from '../../git/run-git';
import { type Asked, readEach, type StoreState } from '../lines/asked';
import { asksStore, reachProblem } from '../lines/reach';
import { parseAddress, sampleUrl } from './address';
import { type Attempt, attempts, nearMisses } from './attempts';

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

/** What git would ask for a remote's URL, and which entry would answer. */
export async function explain(
  given: string,
  storesFor: (url: string) => { main: Asked; asked: Asked[] },
): Promise<Explanation> {
  const remote = rewrittenUrl(given);
  if (holdsPassword(remote))
    throw new InputError('the URL holds a password, so git uses that and asks no helper');
  const url = sampleUrl(parseAddress(remote));
  const { request } = probeGit(url);
  const want = addressOf(request);
  if (!want) throw new InputError('the URL names no host');
  const { main, asked } = storesFor(url);
  const [now, sendsTokens] = [Date.now(), knowsTokens()];
  const sent = { capability: sendsTokens ? ['authtype'] : [] };
  const [tried, notes, states] = [[] as Explanation['tried'][number][], [] as string[], [] as StoreState[]];
  let best: { found: Answer; from: Asked; username?: string } | undefined;
  let next = want;
  for (const [index, one] of asked.entries()) {
    // Between two lines, git keeps whatever username it was given.
    if (index && !one.also) next = { ...next, username: best?.found.fields.username ?? next.username };
    const asking = next;
    const read = await readEach(
      [one],
      main,
      (store) => lookUp(store, asking, (own) => !!answer(asking, sent, own, now)),
      (message) => notes.push(message),
    );
    states.push(...read.states);
    const [[, entries] = []] = read.results;
    if (!entries) continue;
    const found = answer(next, sent, entries, now);
    tried.push(...attempts(next, entries, found).map((attempt) => ({ ...attempt, store: one.store.id })));
    notes.push(...nearMisses(next, parseKey(url).path, entries, sendsTokens, now));
    if (found && (!best || isLastWord(found))) best = { found, from: one, username: next.username };
    if (found && isLastWord(found)) break;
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
      ...(remote === given ? [] : [`git's insteadOf turns the URL into ${displayKey(url)}`]),
      ...notes,
      ...[reachProblem(url, from.store.id, others) ?? []].flat(),
    ],
  };
}

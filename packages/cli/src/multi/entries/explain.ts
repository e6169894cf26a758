import type { Store } from '@git-credential-multi/core';
import {
  addressOf,
  answer,
  displayKey,
  displayUsername,
  holdsPassword,
  InputError,
  lookUp,
  parseKey,
} from '@git-credential-multi/core/internal';
import { rewrittenUrl } from '../../git/config';
import { probeGit } from '../../git/probe';
import { knowsTokens } from '../../git/run-git';
import { reachProblem } from '../lines/reach';
import { parseAddress, sampleUrl } from './address';
import { type Attempt, attempts, nearMisses } from './attempts';

/** What `multi which --json` gives. */
export interface Explanation {
  readonly store: string;
  readonly request: Record<'protocol' | 'host' | 'path' | 'username', string | null>;
  readonly tried: readonly Attempt[];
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
export async function explain(given: string, storeFor: (url: string) => Store): Promise<Explanation> {
  const remote = rewrittenUrl(given);
  if (holdsPassword(remote))
    throw new InputError('the URL holds a password, so git uses that and asks no helper');
  const url = sampleUrl(parseAddress(remote));
  const { request } = probeGit(url);
  const want = addressOf(request);
  if (!want) throw new InputError('the URL names no host');
  const store = storeFor(url);
  const [now, sendsTokens] = [Date.now(), knowsTokens()];
  const capability = sendsTokens ? ['authtype'] : [];
  const entries = await lookUp(store, want, (own) => !!answer(want, { capability }, own, now));
  const found = answer(want, { capability }, entries, now);

  return {
    store: store.id,
    request: {
      protocol: request.protocol ?? null,
      host: request.host ?? null,
      path: request.path ?? null,
      username: shownName(request.username),
    },
    tried: attempts(want, entries, found),
    answer: found
      ? {
          key: displayKey(found.match.key),
          step: found.match.step,
          secretFrom: found.completedBy ? displayKey(found.completedBy.key) : null,
          username: shownName(found.fields.username ?? want.username),
          fields: Object.keys(found.fields),
          complete: found.complete,
        }
      : null,
    notes: [
      ...(remote === given ? [] : [`git's insteadOf turns the URL into ${displayKey(url)}`]),
      ...nearMisses(want, parseKey(url).path, entries, sendsTokens, now),
      ...[reachProblem(url, store.id) ?? []].flat(),
    ],
  };
}

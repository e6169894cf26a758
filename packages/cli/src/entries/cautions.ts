import type { Entries, Entry, Store } from '@git-credential-multi/core';
import {
  type Address,
  addressOf,
  answer,
  displayKey,
  lookUp,
  parseKey,
  usernameOf,
  wildcardOf,
} from '@git-credential-multi/core/internal';
import { probeGit } from '../git/probe';
import { reachProblem } from '../git/reach';
import { knowsTokens } from '../git/version';
import { sampleUrl } from './address';

/** What a person who has just written a rule should know about it. */
export async function cautionsFor(
  store: Store,
  key: string,
  rule: Entry,
  bearer: boolean,
): Promise<string[]> {
  const address = parseKey(key);
  const cautions = [
    !address.protocol &&
      'a rule without a protocol also answers plain http; start it with https:// to prevent that',
    !bearer &&
      (rule.username ?? address.username) === undefined &&
      'the rule has no username, so git will ask for one; see --username',
    address.username !== undefined &&
      probeGit(sampleUrl({ ...address, username: undefined })).request.username !== address.username &&
      'the rule answers only where the remote URL names that user; for every remote, use --username instead',
    bearer && !knowsTokens() && 'this git cannot send a bearer token; update it to 2.46 or later',
    ...(await rivalsOf(store, key, rule, Date.now())),
    reachProblem(sampleUrl(address), store.id),
  ];
  return cautions.filter((caution) => typeof caution === 'string');
}

/** One sentence for each way in which git could miss a rule at the rule's own URL. */
async function rivalsOf(store: Store, key: string, entry: Entry, now: number): Promise<string[]> {
  const address = parseKey(key);
  const sent = addressOf(probeGit(sampleUrl(address)).request);
  if (!sent) return [];
  const base = { ...sent, path: address.path };
  const covered = address.host.startsWith('*.') ? await store.hosts() : [];
  const cases: [Address, string][] = [
    [base, ''],
    [{ ...base, username: usernameOf({ entry, address }) }, ' where the remote URL names that user'],
    ...covered
      .filter((host) => wildcardOf(host) === address.host)
      .map((host): [Address, string] => [{ ...base, host }, ` for ${host}`]),
  ];
  const rivals = new Map<string, string>();
  for (const [want, when] of cases) {
    const first = (entries: Entries): string | undefined =>
      answer(want, { capability: ['authtype'] }, entries, now)?.match.key;
    const rival = first(await lookUp(store, want, (own) => first(own) !== undefined));
    if (rival !== undefined && rival !== key && !rivals.has(rival)) rivals.set(rival, when);
  }
  return [...rivals].map(
    ([rival, when]) => `${displayKey(rival)} still answers first${when}; to drop it, use "multi rm"`,
  );
}

import type { Entries, Entry, Store } from '@git-credential-multi/core';
import {
  type Address,
  addressOf,
  answer,
  displayKey,
  formatKey,
  lookUp,
  parseKey,
  quoteWord,
  segmentsOf,
  usernameOf,
  wildcardOf,
} from '@git-credential-multi/core/internal';
import { credentialKey } from '../git/config';
import { probeGit } from '../git/probe';
import { knowsTokens } from '../git/run-git';
import { whyGitSkipsStore } from '../git/find-lines';
import { sampleUrl } from '../../../core/src/entries/address';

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
    whyGitSkipsStore(sampleUrl(address), store.id),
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
    ([rival, when]) =>
      `${displayKey(rival)} still answers first${when}; to drop it, run "multi rm ${quoteWord(displayKey(rival))}"`,
  );
}

/** Whether git tells its helpers the path of this address. */
export function sendsPath(address: Address): boolean {
  return probeGit(sampleUrl(address)).request.path !== undefined;
}

/**
 * The settings that turn on useHttpPath for a rule's host. A login without a path does not answer a request that
 * has one, so where the host has such logins, the settings cover only the rule's path.
 */
export function httpPathKeys({ protocol = 'https', host, port, path }: Address, onlyPath: boolean): string[] {
  const segments = segmentsOf(path).join('/');
  const paths = onlyPath ? [segments, `${segments}.git`] : [undefined];
  return paths.map((one) => credentialKey('useHttpPath', formatKey({ protocol, host, port, path: one })));
}

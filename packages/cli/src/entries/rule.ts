import type { Entries, Entry, Store } from '@git-credential-multi/core';
import {
  type Address,
  addressOf,
  answer,
  definedFields,
  displayKey,
  findKey,
  lookUp,
  nextStamp,
  parseKey,
  SECRET_FIELDS,
  usernameOf,
  wildcardOf,
  withoutKeys,
} from '@git-credential-multi/core/internal';
import { probeGit } from '../git/probe';
import { sampleUrl } from './address';

/** Whether a secret that `old` holds would be gone with `next` in its place. */
export function losesSecret(old: Entry | undefined, next: Entry | undefined): boolean {
  return SECRET_FIELDS.some((name) => old?.[name] !== undefined && old[name] !== next?.[name]);
}

/** The host's entries with a rule under `key`. An entry that was there gives up its secret, which stays restorable. */
export function withRule(
  entries: Entries,
  key: string,
  fields: Entry,
  now: number,
  keepDays: number,
): Entries {
  const taken = findKey(entries, key) ?? key;
  const old = entries.get(taken);
  const {
    $kind,
    password,
    authtype,
    credential,
    password_expiry_utc,
    oauth_refresh_token,
    ephemeral,
    ...kept
  } = old ?? {};
  const rule = definedFields({ ...kept, ...fields, $saved: nextStamp(entries, now) });
  return withoutKeys(entries, losesSecret(old, rule) ? [taken] : [], now, keepDays).set(taken, rule);
}

/** One sentence for each way in which git could miss a rule at the rule's own URL. */
export async function rivalsOf(store: Store, key: string, entry: Entry, now: number): Promise<string[]> {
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

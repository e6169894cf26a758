// How the target can give git the answers that a migration took from it.
import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  displayUsername,
  formatKey,
  hasSecret,
  hostOf,
  isLogin,
  type Match,
  restorable,
  sameButForTime,
  savedAt,
  withRestored,
} from '@git-credential-multi/core/internal';
import { type Asking, distinct, given, isLost, requestsFor, siteOf, type World } from './compare-answers';
import { copyHost } from '../../../core/src/entries/copy';

export type Step =
  /** Copy a host's entries from the source, over the target's. */
  | { readonly kind: 'copy'; readonly host: string }
  | { readonly kind: 'restore'; readonly key: string }
  | { readonly kind: 'rm'; readonly key: string }
  /** Set `credential.username`, so that a newer login does not answer for this one. */
  | { readonly kind: 'user'; readonly site: Address; readonly username: string }
  /** Make git ask the target alone. */
  | { readonly kind: 'point'; readonly site: Address }
  /** Entries that are all needed stand in one another's way, so a person has to choose. */
  | { readonly kind: 'edit' };

/** Tries each step on a copy of the target, so that what is printed is known to work. */
export function mendSteps(hosts: readonly string[], before: World, after: World, asking: Asking): Step[] {
  const { now } = asking;
  const target = new Map(after.held.target);
  const named = new Map<string, string>();
  const mended: World = { held: { ...after.held, target }, asked: () => ['target'], usernames: named };
  const at = (key: string): Entries => target.get(hostOf(key)) ?? new Map();
  const steps: Step[] = [];
  const requests = hosts.flatMap((host) => requestsFor(host, [before, after]));
  const used = requests.flatMap((want) => {
    const old = given(before, want, asking);
    if (!old || !hasSecret(old.fields)) return [];
    return [old.match, old.completedBy ?? old.match].map((match) => ({ ...match, side: old.side }));
  });
  const isHeld = ({ key, entry }: Match): boolean => sameButForTime(at(key).get(key), entry);

  for (const match of used) {
    const host = hostOf(match.key);
    const left = after.held.source.get(host);
    if (isHeld(match) || match.side !== 'source' || !left?.has(match.key)) continue;
    const incoming = [...left].map(([key, entry]) => ({ key, entry }));
    target.set(host, copyHost(incoming, at(match.key), { onConflict: 'overwrite', now }).after);
    steps.push({ kind: 'copy', host });
  }
  // What is restored becomes the newest.
  for (const match of used.toSorted((a, b) => (savedAt(a.entry) ?? 0) - (savedAt(b.entry) ?? 0))) {
    const latest = restorable(at(match.key), now).find(({ key }) => key === match.key);
    if (isHeld(match) || !latest || !sameButForTime(latest.entry, match.entry)) continue;
    target.set(hostOf(match.key), withRestored(at(match.key), latest, now));
    steps.push({ kind: 'restore', key: match.key });
  }

  const isWrong = (want: Address): boolean => isLost(want, before, mended, asking);
  for (const want of requests) {
    const [site, old] = [formatKey(siteOf(want)), given(before, want, asking)];
    const newer = isWrong(want) && given(mended, want, asking)?.match;
    if (!newer || !isLogin(newer.entry) || want.username !== undefined || named.has(site)) continue;
    // A username that is a token must not be printed.
    if (old?.username === undefined || displayUsername(old.username) !== old.username) continue;
    named.set(site, old.username);
    if (requests.some((one) => formatKey(siteOf(one)) === site && one.username === undefined && isWrong(one)))
      named.delete(site);
    else steps.push({ kind: 'user', site: siteOf(want), username: old.username });
  }

  const wanted = new Set(used.map(({ key }) => key));
  for (let wrong; (wrong = requests.find(isWrong));) {
    const found = given(mended, wrong, asking);
    const key = [found?.completedBy?.key, found?.match.key].find((one) => one && !wanted.has(one));
    if (key === undefined) {
      steps.push({ kind: 'edit' });
      break;
    }
    target.set(hostOf(key), new Map([...at(key)].filter(([other]) => other !== key)));
    steps.push({ kind: 'rm', key });
  }

  const asIs: World = { ...mended, asked: after.asked };
  const astray = requests.filter((want) => !isWrong(want) && isLost(want, before, asIs, asking));
  return [...steps, ...distinct(astray.map(siteOf)).map((site) => ({ kind: 'point', site }) as const)];
}

// The only lookup. Git's `get`, `multi token`, `multi which` and the check before a change all call it to learn what
// git would get. It returns data, prints nothing, and does not depend on git's wire format.
import { rulePaths } from '../entries/accounts';
import { type Answer, answer, dueIn, narrowed, stopsLookup, withoutRedirects } from '../entries/answer';
import { hasSecret } from '../entries/entry';
import { type Address, addressOf, spellingsOf, wildcardsOf } from '../entries/key';
import type { Match } from '../entries/match';
import { asRefreshed, isApp } from '../entries/sign-in';
import { problemOf } from '../kit/errors';
import type { Problem } from '../kit/problem';
import type { Entries, Entry, Store } from '../store/backend';
import { definedFields } from '../store/fields';
import { settledEntries } from '../store/read-hosts';
import { answerIn, chooseAccount, type Decision } from './choose-account';
import type { Link, Query } from './query';

/** What a lookup needs of a store. */
export type ReadableStore = Pick<Store, 'id' | 'read' | 'readMany'>;

/** What one store was asked, and what came of it. */
export interface Visit<L extends Link = Link> {
  readonly link: L;
  /** The request as this store saw it. An earlier store may have added the username. */
  readonly want: Address;
  readonly entries: Entries;
  /** Which account the answer is from, and why. */
  readonly decision: Decision;
  readonly answer?: Answer;
  /** The sign-in that was given a new token, or would have to be. */
  readonly due?: Match;
  /** Why minting a token failed, if the `due` entry is a GitHub App. */
  readonly notMinted?: Problem;
  /** Set if the store could not be read. */
  readonly error?: Error;
}

export interface Resolution<L extends Link = Link> {
  /** Each store that was asked, in order. */
  readonly trail: readonly Visit<L>[];
  /** The visit whose answer counts. */
  readonly found?: Visit<L>;
  /** The fields that git has after all helper lines have answered. */
  readonly fields: Entry;
}

/** Asks each helper line as git does: until git has a credential, or is told to quit. */
export async function resolve<L extends Link>(query: Query, chain: readonly L[]): Promise<Resolution<L>> {
  const trail: Visit<L>[] = [];
  let found: Visit<L> | undefined;
  let fields: Entry = {};
  let { want } = query;
  for (const line of linesOf(chain)) {
    const { best, username } = await askLine({ ...query, want }, line, trail);
    const named = definedFields({ username: username === want.username ? undefined : username });
    fields = { ...fields, ...named, ...best?.answer?.fields };
    want = askedNext(want, fields);
    if (!best?.answer) continue;
    if (!found || stopsLookup(best.answer) || hasSecret(best.answer.fields)) found = best;
    if (stopsLookup(best.answer) || ('password' in fields && want.username !== undefined)) break;
  }
  return { trail, found, fields };
}

function startsLine({ role }: Link): boolean {
  return role === 'own' || role === 'read-only';
}

function linesOf<L extends Link>(chain: readonly L[]): L[][] {
  const lines: L[][] = [];
  for (const link of chain) {
    if (!startsLine(link)) lines.at(-1)?.push(link);
    else lines.push([link]);
  }
  return lines;
}

/** A line gives its first complete answer, or else its first partial one. Without any, it may still name the user. */
async function askLine<L extends Link>(
  query: Query,
  line: readonly L[],
  trail: Visit<L>[],
): Promise<{ best?: Visit<L>; username?: string }> {
  let partial: Visit<L> | undefined;
  let { want } = query;
  for (const link of line) {
    const visit = await ask({ ...query, want }, link);
    trail.push(visit);
    // The helper exits when its own store fails, and passes over an --also store or a source that does.
    if (visit.error && startsLine(link)) break;
    want = { ...want, username: visit.decision.username ?? want.username };
    if (!visit.answer) continue;
    if (stopsLookup(visit.answer)) return { best: visit, username: want.username };
    partial ??= visit;
    want = narrowed(want, visit.answer);
  }
  return { best: partial, username: want.username };
}

async function ask<L extends Link>(query: Query, link: L): Promise<Visit<L>> {
  const { want, request, now } = query;
  const refresh = link.refresh && onceForEachKey(link.refresh);
  let visit: Visit<L>;
  try {
    visit = { link, want, ...(await readAndChoose(query, link, refresh)) };
  } catch (error) {
    const entries = new Map<string, Entry>();
    return { link, want, entries, decision: { ground: 'only', want, entries }, error: error as Error };
  }
  const first = answerIn(visit.decision, query);
  const due = dueIn(first, now);
  // A refresh writes to the store, so only the own store can do one. Minting writes nothing, so any store can.
  if (!due || (link.role !== 'own' && !isApp(due.entry))) return { ...visit, answer: first };

  const renewing = isApp(due.entry)
    ? query.mint?.(due.entry, visit.decision.want).then((token) => ({ ...due.entry, ...token }))
    : refresh?.(due.key, due.entry);
  let notMinted: Problem | undefined;
  const fresh = renewing
    ? await renewing.catch((error: unknown) => void (notMinted = problemOf(error)))
    : asRefreshed(due.entry);
  const withFresh = (entries: Entries): Entries => {
    const next = new Map(entries);
    if (fresh) next.set(due.key, fresh);
    else next.delete(due.key);
    return next;
  };
  const decision = { ...visit.decision, entries: withFresh(visit.decision.entries) };
  // A refresh takes time, in which the old token may have run out.
  const found = answer(decision.want, request, decision.entries, renewing ? Date.now() : now);
  return { ...visit, entries: withFresh(visit.entries), decision, due, notMinted, answer: found };
}

/** Refreshes each sign-in at most once. A probe may already have refreshed the sign-in that then answers. */
function onceForEachKey(refresh: Required<Link>['refresh']): Link['refresh'] {
  const begun = new Map<string, Promise<Entry | undefined>>();
  return (key, seen) => {
    const result = begun.get(key) ?? refresh(key, seen);
    begun.set(key, result);
    return result;
  };
}

async function readAndChoose(
  query: Query,
  link: Link,
  refresh: Link['refresh'],
): Promise<Pick<Visit, 'entries' | 'decision'>> {
  const { want } = query;
  const { role } = link;
  const usable = (stored: Entries): Entries => (role === 'own' ? stored : withoutRedirects(stored));
  let stoppedEarly = false as boolean;
  const isEnough = (some: Entries): boolean =>
    (stoppedEarly = rulePaths(some).length > 0 || !!answerIn({ want, entries: usable(some) }, query));
  const entries = usable(await link.read(want, isEnough));
  // A source has chosen its account itself.
  if (role === 'source') return { entries, decision: { ground: 'only', want, entries } };

  const decision = await chooseAccount(query, entries, { role, refresh });
  if (!stoppedEarly || !wildcardsOf(want.host).length || answerIn(decision, query))
    return { entries, decision };
  // The host's own entries have no answer for this repository after all, so read the wildcard's entries too.
  const all = usable(await link.read(want, () => false));
  if (all.size === entries.size) return { entries, decision };
  return { entries: all, decision: await chooseAccount(query, all, { role, refresh }) };
}

/** Git puts what one helper answered into its request to the next. */
function askedNext(want: Address, fields: Entry): Address {
  const { protocol = want.protocol, username = want.username, path = want.path, host } = fields;
  return addressOf({ protocol, username, path, host }) ?? { ...want, protocol, username, path };
}

/**
 * Reads the entries that can fit `want`: its host's, and its wildcard's unless those are `enough`.
 * So a wildcard that is locked or denied fails only a request that needs it.
 */
export async function lookUp(
  store: ReadableStore,
  want: Address,
  enough: (entries: Entries) => boolean,
): Promise<Entries> {
  const [hosts, wildcards] = [spellingsOf(want.host), wildcardsOf(want.host)];
  const all = [...hosts, ...wildcards];
  const together = all.length > 1 ? await store.readMany?.(all) : undefined;
  const read = async (some: readonly string[], entries: Entries = new Map()): Promise<Entries> => {
    for (const host of some)
      entries = new Map([
        ...entries,
        ...(together ? settledEntries(together[all.indexOf(host)]) : await store.read(host)),
      ]);
    return entries;
  };
  const own = await read(hosts);
  return enough(own) ? own : read(wildcards, own);
}

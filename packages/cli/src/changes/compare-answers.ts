// Works out, before anything is written, which URLs a plan would give another answer. It looks at git's config here,
// outside any repository, and under each `includeIf`.
import { isDeepStrictEqual } from 'node:util';
import { type Entries, sameEntries } from '@git-credential-multi/core';
import {
  type Address,
  addressOf,
  displayKey,
  entryName,
  type EntryRef,
  formatKey,
  hasSecret,
  sampleUrl,
  secretSource,
  servingHosts,
  siteOf,
  wildcardsOf,
} from '@git-credential-multi/core/internal/entries';
import { type Problem, someOf } from '@git-credential-multi/core/internal/kit';
import { resolve } from '@git-credential-multi/core/internal/request';
import type { GitConfig } from '../git/config';
import { knowsTokens } from '../git/run-git';
import { locatedAt } from '../stores/accounts-at';
import type { App } from '../stores/app';
import { TEST_HOST } from '../stores/self-check';
import type { Plan } from './plan';
import { patternsOf, plainerUrls, sampleUrls, sitesOf } from './sample-urls';
import { Contents, type Holder, type HolderLink, Scenario } from './scenario';

export interface ChangedAnswer {
  /** It also represents the URLs that only add a user or a path to this one. */
  readonly url: Address;
  /** The entry that would answer instead, if one would. */
  readonly instead?: EntryRef;
}

export interface ChangedAnswers {
  /** URLs for which git has a secret now, and would get a different secret or none. */
  readonly lost: readonly ChangedAnswer[];
  /** URLs for which git has no login now, and would get one because its config changes. */
  readonly gained: readonly ChangedAnswer[];
}

/** What git does about one URL: the request that it sends, and what it reads. */
interface Route {
  readonly want?: Address;
  readonly links: readonly HolderLink[];
}

/** A scenario, as git sees it in one folder. */
interface View {
  readonly scenario: Scenario;
  readonly git: GitConfig;
}

interface Given {
  /** The account and the secret in one string, so that two answers are easy to compare. */
  readonly login?: string;
  readonly isComplete: boolean;
  readonly from?: EntryRef;
}

/** Compares git's answers under `base` with those under each of `plans`. The empty plan is today's state. */
export async function compareAnswers(app: App, base: Plan, plans: readonly Plan[]): Promise<ChangedAnswers> {
  const contents = new Contents(app, [...plans, base]);
  const start = new Scenario(app.git, base, contents);
  const [lost, gained] = [new Map<string, ChangedAnswer>(), new Map<string, ChangedAnswer>()];
  for (const scenario of plans.map((plan) => new Scenario(app.git, plan, contents))) {
    for (const [before, after] of viewsOf(start, scenario)) {
      const patterns = patternsOf([before.git, after.git]);
      for (const host of await hostsToCompare(before, after, patterns, contents)) {
        await findChanges(
          host,
          before,
          after,
          patterns,
          lost,
          (old, next) => !!old.login && old.login !== next.login,
        );
        if (scenario.git !== start.git)
          await findChanges(
            host,
            after,
            before,
            patterns,
            gained,
            (next, old) => next.isComplete && !old.isComplete,
          );
      }
    }
  }
  return { lost: [...lost.values()], gained: [...gained.values()] };
}

/** The two scenarios side by side, in each folder where git's credential settings differ. */
function viewsOf(before: Scenario, after: Scenario): [View, View][] {
  const folders = [
    (git: GitConfig) => git,
    ...[[], ...before.git.conditionSets].map((conditions) => (git: GitConfig) => git.under(conditions)),
  ];
  const pairs = folders.map((inFolder): [View, View] => [
    { scenario: before, git: inFolder(before.git) },
    { scenario: after, git: inFolder(after.git) },
  ]);
  const settingsIn = (pair: View[]): unknown => pair.map(({ git }) => git.credentials);
  return pairs.filter(
    (pair, at) => pairs.findIndex((other) => isDeepStrictEqual(settingsIn(pair), settingsIn(other))) === at,
  );
}

function routeOf({ scenario, git }: View, url: Address): Route {
  const { request, helpers } = git.forUrl(sampleUrl(url));
  return { want: addressOf(request), links: scenario.linksOf(helpers) };
}

/** The hosts whose answers can differ, with their entries loaded. A store is listed only if that is needed. */
async function hostsToCompare(
  before: View,
  after: View,
  patterns: readonly Address[],
  contents: Contents,
): Promise<string[]> {
  const holders = new Map<string, Holder>();
  const hosts = new Set<string>();
  let isRerouted = false;
  for (const url of [{ host: TEST_HOST }, ...patterns].flatMap((site) => [
    ...sampleUrls(siteOf({ ...site, host: site.host || TEST_HOST }), patterns),
  ])) {
    const routes = [routeOf(before, url), routeOf(after, url)];
    const [old, next] = routes.map(({ want, links }) =>
      JSON.stringify([want, links.map(({ role, holder }) => [role, holder.id])]),
    );
    const asked = routes.flatMap(({ links }) => links.map(({ holder }) => holder));
    const changed = asked.flatMap((holder) => after.scenario.changedHosts(holder));
    if (old === next && !changed.length) continue;
    isRerouted ||= old !== next;
    for (const holder of asked) holders.set(holder.id, holder);
    for (const host of changed) hosts.add(host);
  }

  if (isRerouted || [...hosts].some((host) => host.startsWith('*.')))
    for (const holder of holders.values())
      for (const host of await contents.hosts(holder))
        if (isRerouted || wildcardsOf(host).some((wildcard) => hosts.has(wildcard))) hosts.add(host);
  // A pattern can set one host apart from the others that a wildcard rule serves.
  for (const { host } of patterns)
    if (wildcardsOf(host).some((wildcard) => hosts.has(wildcard))) hosts.add(host);

  const needed = [...new Set([...hosts].flatMap(servingHosts))];
  for (const holder of holders.values()) await contents.load(holder, needed);
  return [...hosts].sort();
}

/** Adds to `found` each URL of a host that `from` has entries for, and whose two answers pass `isChange`. */
async function findChanges(
  host: string,
  from: View,
  to: View,
  patterns: readonly Address[],
  found: Map<string, ChangedAnswer>,
  isChange: (from: Given, to: Given) => boolean,
): Promise<void> {
  const serving = servingHosts(host);
  const heldBy = ({ scenario }: View, links: readonly HolderLink[]): Entries[] =>
    links.flatMap(({ holder }) => serving.map((one) => scenario.entries(holder, one)));
  const heldIn = (view: View): Entries[] =>
    [...new Set(heldBy(view, view.scenario.linksOf(view.git.helpers)))].filter(({ size }) => size);
  const held = heldIn(from);
  if (!held.length) return;

  const isAlike = (url: Address): boolean => {
    const [one, other] = [routeOf(from, url), routeOf(to, url)];
    const [these, those] = [heldBy(from, one.links), heldBy(to, other.links)];
    const shape = ({ want, links }: Route): unknown => [want, links.map(({ role }) => role)];
    return (
      isDeepStrictEqual(shape(one), shape(other)) &&
      these.every((entries, at) => entries === those[at] || sameEntries(entries, those[at] ?? new Map()))
    );
  };
  const isListed = (url: Address): boolean => plainerUrls(url).some((one) => found.has(formatKey(one)));

  for (const site of sitesOf(
    host,
    held.flatMap((entries) => [...entries.keys()]),
  )) {
    // Where git reads equal entries in the same order, no URL needs to be tried.
    if ([...sampleUrls(site, patterns)].every(isAlike)) continue;
    for (const url of sampleUrls(site, patterns, [...held, ...heldIn(to)])) {
      if (isListed(url)) continue;
      const [one, other] = [await given(from, url), await given(to, url)];
      if (isChange(one, other))
        found.set(formatKey(url), { url, instead: other.login ? other.from : undefined });
      if (isListed(site)) break;
    }
  }
}

async function given(view: View, url: Address): Promise<Given> {
  const { want, links } = routeOf(view, url);
  if (!want) return { isComplete: false };
  const request = { capability: knowsTokens() ? ['authtype'] : [] };
  const accounts = want.path === undefined ? locatedAt(sampleUrl(url)) : undefined;
  const query = { want, request, now: Date.now(), accounts };
  const { fields, found } = await resolve(
    query,
    links.map((link) => view.scenario.readable(link)),
  );
  if (!found?.answer || !hasSecret(fields)) return { isComplete: false };
  const { credential, password, username = want.username } = fields;
  return {
    login: JSON.stringify(credential ?? [username, password]),
    isComplete: (credential ?? username) !== undefined,
    from: { store: found.link.holder.id, key: secretSource(found.answer).key },
  };
}

/** The URLs as messages and --json give them. */
export function urlsOf(answers: readonly ChangedAnswer[]): string[] {
  return answers.map(({ url }) => displayKey(formatKey(url)));
}

export function lossProblem(lost: readonly ChangedAnswer[]): Problem {
  const [rival] = lost.flatMap(({ instead }) => instead ?? []);
  const instead = rival ? `, since ${entryName(rival.key)} in ${rival.store} would answer instead` : '';
  return {
    reason: 'answers-lost',
    message: `git would no longer get its current login for ${someOf(urlsOf(lost))}${instead}`,
  };
}

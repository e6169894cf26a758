// Which URLs git gets another answer for after a migration, or none.
import { type Entries, sameEntries } from '@git-credential-multi/core';
import {
  type Address,
  type Answer,
  answer,
  asRefreshed,
  canRefresh,
  formatKey,
  hasSecret,
  isLogin,
  liveEntries,
  parseKey,
  portOf,
  type Request,
  spellingsOf,
  wildcardsOf,
} from '@git-credential-multi/core/internal';

export type Side = 'source' | 'target';

/** The two stores as git meets them. */
export interface World {
  /** Each store's entries, by host. */
  readonly held: Readonly<Record<Side, ReadonlyMap<string, Entries>>>;
  /** Those that git asks about a URL, in order. */
  readonly asked: (want: Address) => readonly Side[];
  /** `credential.username`, by site. */
  readonly usernames?: ReadonlyMap<string, string>;
}

export interface Asking {
  /** What this git can take. */
  readonly request: Request;
  readonly now: number;
}

export interface Given extends Answer {
  readonly side: Side;
  readonly username?: string;
}

/** Stands for any user or path that no key names. */
const OTHER = '*';

/** The hosts whose entries can answer for `host`. */
export const servingHosts = (host: string): string[] => [...spellingsOf(host), ...wildcardsOf(host)];

export function entriesFor({ held }: World, side: Side, host: string): Entries {
  const all = servingHosts(host).flatMap((one) => [...(held[side].get(one) ?? [])]);
  // A sign-in answers even when its token has run out.
  return liveEntries(
    new Map(all.map(([key, entry]) => [key, canRefresh(entry) ? asRefreshed(entry) : entry])),
  );
}

/** The first answer with a secret, or else the last without one. */
export function given(world: World, want: Address, { request, now }: Asking): Given | undefined {
  let last: Given | undefined;
  const username = want.username ?? world.usernames?.get(formatKey(siteOf(want)));
  for (const side of world.asked(want)) {
    const asked = { ...want, host: want.host.replace(/^\*/, '~'), username: last?.username ?? username };
    const found = answer(asked, request, entriesFor(world, side, want.host), now);
    if (found) last = { ...found, side, username: found.fields.username ?? asked.username };
    if (found && hasSecret(found.fields)) break;
  }
  return last;
}

/** Whether git had a secret for `want`, and now has another or none. */
export function isLost(want: Address, before: World, after: World, asking: Asking): boolean {
  const old = given(before, want, asking);
  if (!old || !hasSecret(old.fields)) return false;
  const next = given(after, want, asking);
  const { password, credential } = next?.fields ?? {};
  return (
    password !== old.fields.password ||
    credential !== old.fields.credential ||
    (password !== undefined && next?.username !== old.username)
  );
}

/** One request of each kind that a host's keys tell apart, the plainest first. */
export function requestsFor(host: string, worlds: readonly World[]): Address[] {
  const keys = worlds
    .flatMap((world) => (['source', 'target'] as const).flatMap((side) => [...entriesFor(world, side, host)]))
    .map(([key, entry]) => ({ ...parseKey(key), isRule: !isLogin(entry) }));
  const rules = keys.filter(({ isRule }) => isRule);
  const users = new Set([undefined, ...rules.map(({ username }) => username), OTHER]);
  const paths = new Set([
    undefined,
    ...rules.flatMap(({ path }) => (path ? [path, `${path}/${OTHER}`] : [])),
    OTHER,
  ]);
  const parts = [
    ...[...users].flatMap((username) => [...paths].map((path) => ({ username, path }))),
    ...keys.flatMap(({ username, path, isRule }) =>
      isRule
        ? []
        : [
            ...[...paths, path].map((one) => ({ username, path: one })),
            ...[...users].map((one) => ({ username: one, path })),
          ],
    ),
  ];
  const sites = distinct(
    keys.map(({ protocol = 'https', port }) => ({ protocol, host, port: portOf({ host, port }, protocol) })),
  );
  const detail = ({ username, path }: Address): number =>
    Number(username !== undefined) + Number(path !== undefined);
  return distinct(sites.flatMap((site) => parts.map((part) => ({ ...site, ...part })))).sort(
    (a, b) => detail(a) - detail(b),
  );
}

export function distinct(addresses: readonly Address[]): Address[] {
  return [...new Map(addresses.map((address) => [formatKey(address), address])).values()];
}

export const siteOf = ({ protocol, host, port }: Address): Address => ({ protocol, host, port });

/** The URLs of a host that lost their answer. One stands for those that only add a user or a path to it. */
export function lostUrls(host: string, before: World, after: World, asking: Asking): Address[] {
  const same = new Map<string, boolean>();
  const isSame = (want: Address): boolean => {
    const sides = [before.asked(want), after.asked(want)] as const;
    const memo = sides.join('|');
    if (!same.has(memo)) {
      const [old = [], next = []] = [before, after].map((world, at) =>
        (sides[at] ?? []).map((side) => entriesFor(world, side, host)).filter(({ size }) => size),
      );
      same.set(
        memo,
        old.every((entries, at) => sameEntries(entries, next[at] ?? new Map())) && old.length === next.length,
      );
    }
    return same.get(memo) === true;
  };
  const lost = new Map<string, Address>();
  for (const want of requestsFor(host, [before, after])) {
    const plainer = [siteOf(want), { ...want, path: undefined }, { ...want, username: undefined }];
    if (isSame(want) || plainer.some((one) => lost.has(formatKey(one)))) continue;
    if (isLost(want, before, after, asking)) lost.set(formatKey(want), want);
  }
  return [...lost.values()];
}

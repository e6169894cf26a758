// Picks the URLs on which to compare git's answers. A host's keys and git's config treat most URLs alike, so one sample
// of each kind is enough.
import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  formatKey,
  isLogin,
  liveEntries,
  parseKey,
  portOf,
  sampleUrl,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { isErasedKey } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../git/config';
import { parsePattern } from '../git/find-lines';
import { covers } from '../git/url-match';

/** Stands for any user or path that no key or pattern names. */
const OTHER = '*';

/** The addresses in the patterns of git's credential settings. */
export function patternsOf(configs: readonly GitConfig[]): Address[] {
  const urls = new Set(configs.flatMap(({ credentials }) => credentials.flatMap(({ url }) => url ?? [])));
  return [...urls].map(parsePattern);
}

/** The protocols and ports that a host's keys serve, https first. A key without a protocol serves plain http too. */
export function sitesOf(host: string, keys: Iterable<string>): Address[] {
  // Thousands of keys may differ in their paths alone.
  const starts = new Set(
    [...keys].filter((key) => !isErasedKey(key)).map((key) => /^([^/]*\/\/)?[^/]*/.exec(key)?.[0] ?? key),
  );
  const sites = [...starts].map(parseKey).flatMap(({ protocol, port }) =>
    (protocol ? [protocol] : ['https', 'http']).map((one) => ({
      protocol: one,
      host,
      port: portOf({ host, port }, one),
    })),
  );
  return distinct(sites).sort((a, b) => Number(b.protocol === 'https') - Number(a.protocol === 'https'));
}

/**
 * Yields one URL of each kind on a site, the simplest first. It combines every user and every path that a rule or a
 * config pattern names. It is a generator, because the caller can often stop after the site's own URL.
 */
export function* sampleUrls(
  site: Address,
  patterns: readonly Address[],
  held: readonly Entries[] = [],
): Generator<Address> {
  yield site;
  const keys = held.flatMap((entries) => [...liveEntries(entries)]);
  const broad = [...patterns, ...keys.flatMap(([key, entry]) => (isLogin(entry) ? [] : parseKey(key)))];
  const logins = keys.flatMap(([key, entry]) => (isLogin(entry) ? parseKey(key) : []));
  const users = [...new Set([undefined, ...broad.map(({ username }) => username), OTHER])];
  const paths = [
    ...new Set([undefined, ...broad.flatMap(({ path }) => (path ? [path, `${path}/${OTHER}`] : [])), OTHER]),
  ];
  const urls = [
    ...users.flatMap((username) => paths.map((path) => ({ ...site, username, path }))),
    ...logins.flatMap(({ username, path }) => [
      ...[...paths, path].map((one) => ({ ...site, username, path: one })),
      ...users.map((one) => ({ ...site, username: one, path })),
    ]),
  ];
  const detail = ({ username, path }: Address): number =>
    Number(username !== undefined) + Number(path !== undefined);
  yield* distinct(urls)
    .filter(detail)
    .sort((a, b) => detail(a) - detail(b));
}

function distinct(addresses: readonly Address[]): Address[] {
  return [...new Map(addresses.map((address) => [formatKey(address), address])).values()];
}

/**
 * The simpler forms of a URL: without its user or path, and with https for http. A list that has one of them can omit
 * the URL.
 */
export function plainerUrls(url: Address): Address[] {
  const plainer = [url, siteOf(url), { ...url, path: undefined }, { ...url, username: undefined }];
  return url.protocol === 'http'
    ? [...plainer, ...plainer.map((one) => ({ ...one, protocol: 'https' }))]
    : plainer;
}

/** Whether git could ask about a key under a pattern. A login's key has no path where git sends none. */
export function keyFilter(pattern: string | undefined): (key: string) => boolean {
  if (pattern === undefined) return () => true;
  const site = formatKey(siteOf(parseKey(pattern)));
  return (key) => covers(site, sampleUrl(siteOf(parseKey(key))));
}

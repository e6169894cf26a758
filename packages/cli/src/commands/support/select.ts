import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  displayKey,
  type Erased,
  formatKey,
  InputError,
  liveEntries,
  MASK,
  parseKey,
  portOf,
  restorable,
  segmentsOf,
  someOf,
} from '@git-credential-multi/core/internal';
import { commandOn } from '../../stores/spec';
import type { ConfiguredStore } from '../../stores/chain';
import { CommandError } from './failure';

/**
 * The keys that a person means by a URL: the very key if it is there, and otherwise those that only add a
 * protocol or a username to it. A key may be given as `list` shows it, with its username masked.
 */
export function selectKeys(want: Address, keys: readonly string[]): string[] {
  const spelling = (address: Address): string =>
    formatKey({ ...address, path: segmentsOf(address.path).join('/') || undefined });
  const exact = keys.filter((key) =>
    [key, displayKey(key)].some((one) => spelling(parseKey(one)) === spelling(want)),
  );
  if (want.username === MASK && new Set(exact.map((key) => parseKey(key).username)).size > 1)
    throw new InputError(`${formatKey(want)} stands for several entries; give the username in full`);
  if (exact.length) return exact;
  return keys.filter((key) => {
    const have = parseKey(key);
    const { protocol = have.protocol, username = have.username } = want;
    return spelling({ ...want, protocol, username, port: portOf(want, protocol) }) === spelling(have);
  });
}

/** Names what the host has instead, since a near miss is the usual cause. */
export function noEntry(want: Address, entries: Entries): CommandError {
  const others = [...liveEntries(entries).keys()].sort().map(displayKey);
  const hint = others.length ? `that host has ${someOf(others)}` : 'see "multi list"';
  return new CommandError('not-found', `there is no entry ${displayKey(formatKey(want))}; ${hint}`);
}

/** `list` shows the entries of every store that git asks, and a command changes only one. */
export async function elsewhere(
  command: 'rm' | 'logout',
  want: Address,
  { main, asked }: { main: ConfiguredStore; asked: ConfiguredStore[] },
): Promise<CommandError | undefined> {
  for (const { store, spec } of asked.filter((one) => one !== main)) {
    const entries = await store.read(want.host).catch(() => new Map());
    if (!selectKeys(want, [...liveEntries(entries).keys()]).length) continue;
    const there = commandOn(spec, command, displayKey(formatKey(want)));
    return new CommandError('not-found', `that entry is in ${store.id}; to remove it there: ${there}`);
  }
  return undefined;
}

/** What can be restored, the latest first. After a merge, both sides' copies of one entry count once. */
export function distinctCopies(entries: Entries, now: number): Erased[] {
  const seen = new Set<string>();
  return restorable(entries, now).filter(({ key, entry }) => {
    const text = JSON.stringify([key, Object.entries(entry).sort()]);
    return !seen.has(text) && seen.add(text);
  });
}

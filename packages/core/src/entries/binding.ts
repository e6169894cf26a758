// A binding says which account git uses on a host, or under a path there. It is stored as a rule with only a username,
// which is how releases without bindings read it. Unlike a rule, it gives way to a user that the URL names.
import type { Entries, Entry } from '../store/backend';
import { isBinding, nextStamp } from './entry';
import { type Address, formatKey, parseKey, pathOf, siteOf, spellingsOf } from './key';
import { coversPath, segmentsOf } from './match';
import { findKey, liveEntries } from './restorable';

export interface Binding {
  readonly key: string;
  /** A binding without a path sets the host's default account. */
  readonly address: Address;
  readonly account: string;
}

export function bindingsIn(entries: Entries): Binding[] {
  return [...liveEntries(entries)]
    .filter(([, entry]) => isBinding(entry))
    .map(([key, { username = '' }]) => ({ key, address: parseKey(key), account: username }));
}

/** Ignores case, because forges accept an organisation's name in any case. */
export function isUnder(leading: string | undefined, path: string | undefined): boolean {
  return coversPath(leading?.toLowerCase(), path?.toLowerCase());
}

/** The bindings for the protocol, host and port of `want`. */
export function bindingsOnSite(want: Address, entries: Entries): Binding[] {
  return bindingsIn(entries).filter(({ address }) =>
    spellingsOf(want.host).some(
      (host) => formatKey(siteOf({ ...want, host })) === formatKey(siteOf(address)),
    ),
  );
}

/** The bindings that fit `want`, the longest first. */
export function bindingsFor(want: Address, entries: Entries): Binding[] {
  return bindingsOnSite(want, entries)
    .filter(({ address }) => isUnder(address.path, pathOf(want)))
    .sort((a, b) => segmentsOf(b.address.path).length - segmentsOf(a.address.path).length);
}

/** The binding for that very host or path. */
export function bindingAt(address: Address, entries: Entries): Binding | undefined {
  const depth = segmentsOf(address.path).length;
  return bindingsFor(address, entries).find((one) => segmentsOf(one.address.path).length === depth);
}

export function bindingKey(address: Address): string {
  return formatKey({ ...siteOf(address), path: segmentsOf(address.path).join('/') || undefined });
}

/** Returns the key of a rule or login that occupies the key which a binding for `address` needs. */
export function keyInTheWay(address: Address, entries: Entries): string | undefined {
  const key = findKey(entries, bindingKey(address));
  return key !== undefined && !isBinding(entries.get(key) ?? {}) ? key : undefined;
}

/** The entries with `address` bound to an account. They stay as they are if another entry is in the way. */
export function withBinding(entries: Entries, address: Address, account: string, now: number): Entries {
  const old = bindingAt(address, entries);
  if (old?.account === account || keyInTheWay(address, entries) !== undefined) return entries;
  const binding: Entry = { $kind: 'binding', username: account, $saved: nextStamp(entries, now) };
  return new Map(entries).set(old?.key ?? bindingKey(address), binding);
}

/** The keys of the bindings whose account has no entry left once `removed` is gone. */
export function orphanedBindings(entries: Entries, removed: ReadonlySet<string>): string[] {
  const held = [...liveEntries(entries)].filter(([, entry]) => !isBinding(entry));
  return bindingsIn(entries)
    .filter(({ address, account }) => {
      const user = formatKey({ ...siteOf(address), username: account });
      const own = held.filter(([key]) => formatKey({ ...parseKey(key), path: undefined }) === user);
      return own.length > 0 && own.every(([key]) => removed.has(key));
    })
    .map(({ key }) => key);
}

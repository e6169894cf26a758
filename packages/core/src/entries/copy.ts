import type { Entries, Entry } from '../store/backend';
import { isErasedKey } from '../store/erased-key';
import { sameEntry } from '../store/fields';
import { isExpired, isLogin, savedAt } from './entry';
import { withTokenExpiry } from './jwt';
import { formatKey, parseKey } from './key';
import { DEFAULT_KEEP_DAYS, liveEntries, softDelete } from './restorable';
import { refreshLead } from './sign-in';

export const CONFLICT_CHOICES = ['skip', 'overwrite', 'newer'] as const;
export type OnConflict = (typeof CONFLICT_CHOICES)[number];

/** An entry on its way into a store. */
export interface Incoming {
  readonly key: string;
  readonly entry: Entry;
  /** Set for a login from another helper. Such logins have no `$saved`, so their order decides which answers first. */
  readonly foreign?: boolean;
  /** Puts the foreign login behind the store's logins, so that those keep answering first. */
  readonly behind?: boolean;
  /** When a foreign login's file last changed, which is all that is known of its age. */
  readonly modified?: number;
}

export type Action = 'add' | 'same' | 'overwrite' | 'skip' | 'conflict';

export interface Decision {
  readonly item: Incoming;
  readonly action: Action;
  /** The target's keys that mean the same as the incoming entry's. */
  readonly sameKeys: readonly string[];
  /** The key under which the incoming entry is stored. It is missing if the entry is not copied. */
  readonly storedAs?: string;
}

export interface HostCopy {
  readonly before: Entries;
  readonly after: Entries;
  readonly decisions: readonly Decision[];
}

export interface CopyRules {
  /** A function chooses for each incoming entry, given the target's entries under its key. */
  readonly onConflict?: OnConflict | ((item: Incoming, held: readonly Entry[]) => OnConflict);
  readonly now: number;
}

/** Decides what happens to each incoming entry of one host. An entry that is overwritten stays restorable. */
export function copyHost(incoming: readonly Incoming[], before: Entries, options: CopyRules): HostCopy {
  const arriving = new Map(incoming.map(({ key, entry }) => [key, entry]));
  const sameKeysOf = sameKeyFinder(arriving, before);
  const decisions = incoming.map((item): Decision => {
    const decision = decide(item, sameKeysOf(item.key), before, options);
    const { storedAs = item.key } = decision;
    // The target's spelling of this key is taken by another incoming entry, so this entry keeps its own spelling.
    const claimed = storedAs !== item.key && arriving.has(storedAs);
    return claimed ? { ...decision, action: 'add', storedAs: item.key } : decision;
  });
  const replaced = decisions.flatMap(({ action, sameKeys }) => (action === 'overwrite' ? sameKeys : []));
  const after = replaced.length
    ? softDelete(before, [...new Set(replaced)], options.now, DEFAULT_KEEP_DAYS)
    : new Map(before);
  for (const { item, action, storedAs } of decisions) {
    if (storedAs === undefined) continue;
    const held = action === 'same' ? before.get(storedAs) : undefined;
    after.set(storedAs, held ? withLaterStamp(held, item.entry) : item.entry);
  }
  const stamped = withForeignBehind(withForeignFirst(after, decisions, options.now), decisions, options.now);
  const writes = decisions.some(({ action }) => action === 'add' || action === 'overwrite');
  // If only the timestamps would change, and the order stays the same, nothing is written.
  return { before, decisions, after: writes || loginOrder(stamped) !== loginOrder(after) ? stamped : after };
}

/** Normalises a key, so that all its spellings compare equal. */
function meaningOf(key: string): string {
  return isErasedKey(key) ? key : formatKey(parseKey(key));
}

/** Does the work of `findKey` through an index, since one host can have thousands of entries. */
function sameKeyFinder(arriving: Entries, before: Entries): (key: string) => string[] {
  if (!before.size) return () => [];
  const spellings = new Map<string, string[]>();
  for (const [key, entry] of before) {
    // A source may hold two spellings of a key. The one that came earlier does not conflict with the other.
    if (sameEntry(arriving.get(key), entry)) continue;
    const meaning = meaningOf(key);
    spellings.set(meaning, [...(spellings.get(meaning) ?? []), key]);
  }
  return (key) => (before.has(key) ? [key] : (spellings.get(meaningOf(key)) ?? []));
}

function decide(
  item: Incoming,
  sameKeys: string[],
  before: Entries,
  { onConflict, now }: CopyRules,
): Decision {
  const held = sameKeys.map((key) => before.get(key) ?? {});
  if (!held.length) return { item, sameKeys, action: 'add', storedAs: item.key };
  if (held.every((entry) => holds(entry, item, now))) {
    return { item, sameKeys, action: 'same', storedAs: sameKeys[0] };
  }
  const choice = typeof onConflict === 'function' ? onConflict(item, held) : onConflict;
  const action = choice === 'newer' ? byAge(item, held) : (choice ?? 'conflict');
  return { item, sameKeys, action, storedAs: action === 'overwrite' ? item.key : undefined };
}

/**
 * Whether the target's entry already has everything in the incoming one. A login may have extra fields, such as an
 * expiry that a plaintext file cannot hold.
 */
function holds(held: Entry, { key, entry, foreign }: Incoming, now: number): boolean {
  // An expired entry is not equal to a live one. A foreign login is the exception, as its helper may not store
  // expiries.
  if (!foreign && isExpired(held, now) && !isExpired(entry, now)) return false;
  if (!isLogin(held)) return sameEntry({ ...held, $saved: '' }, { ...entry, $saved: '' });
  const full: Record<string, string | undefined> = {
    username: parseKey(key).username,
    ...withTokenExpiry(held),
  };
  return (
    isLogin(entry) &&
    Object.entries(entry).every(([name, value]) => name === '$saved' || full[name] === value)
  );
}

/**
 * Picks the newer entry. An entry without a time is a conflict, because a guess could replace the secret that works.
 */
function byAge({ entry, modified }: Incoming, held: readonly Entry[]): Action {
  const age = savedAt(entry) ?? modified ?? NaN;
  const lead = Math.min(...held.map((one) => refreshLead(entry, one) ?? age - (savedAt(one) ?? NaN)));
  return lead > 0 ? 'overwrite' : lead < 0 ? 'skip' : 'conflict';
}

function withLaterStamp(held: Entry, arriving: Entry): Entry {
  const { $saved } = arriving;
  return $saved && (savedAt(arriving) ?? 0) > (savedAt(held) ?? 0) ? { ...held, $saved } : held;
}

/** Stamps the foreign logins so that they answer in the order that they came in, ahead of the host's others. */
function withForeignFirst(entries: Entries, decisions: readonly Decision[], now: number): Entries {
  const foreign = decisions.filter(({ item }) => item.foreign && !item.behind);
  if (!foreign.length) return entries;
  let time = now;
  for (const entry of entries.values()) time = Math.max(time, (savedAt(entry) ?? 0) + foreign.length);
  const stamped = new Map(entries);
  for (const { storedAs, sameKeys } of foreign) {
    const entry = entries.get(storedAs ?? sameKeys[0] ?? '') ?? {};
    if (storedAs !== undefined) stamped.set(storedAs, { ...entry, $saved: new Date(time--).toISOString() });
    // This login was skipped in favour of the store's own, so the remaining ones are ordered behind the store's.
    else if (isLogin(entry)) time = Math.min(time, (savedAt(entry) ?? Infinity) - 1);
  }
  return stamped;
}

/** Stamps the new logins that go `behind` as older than all others, and no newer than their file. */
function withForeignBehind(entries: Entries, decisions: readonly Decision[], now: number): Entries {
  const late = new Set(
    decisions.flatMap(({ item, action }) => (item.behind && action === 'add' ? item : [])),
  );
  if (!late.size) return entries;
  const lateKeys = new Set([...late].map(({ key }) => key));
  let time = now;
  for (const [key, entry] of liveEntries(entries))
    if (isLogin(entry) && !lateKeys.has(key)) time = Math.min(time, savedAt(entry) ?? 0);
  const stamped = new Map(entries);
  for (const { key, entry, modified = now } of late) {
    time = Math.min(time, Math.floor(modified)) - 1;
    stamped.set(key, { ...entry, $saved: new Date(time).toISOString() });
  }
  return stamped;
}

function loginOrder(entries: Entries): string {
  return [...entries]
    .filter(([key, entry]) => isLogin(entry) && !isErasedKey(key))
    .map(([key, entry]) => ({ key, time: savedAt(entry) ?? 0 }))
    .sort((a, b) => b.time - a.time || (a.key < b.key ? -1 : 1))
    .map(({ key }) => key)
    .join('\n');
}

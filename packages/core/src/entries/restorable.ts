import type { Entries, Entry } from '../store/backend';
import { erasedKey, isErasedKey, parseErasedKey } from '../store/erased-key';
import { beforeErasing, nextStamp, sameButForTime } from './entry';
import { formatKey, parseKey } from './key';

export const DAY = 86_400_000;
/** The limit of erased copies for one key, so that a token which is renewed every hour cannot fill the store. */
const MAX_COPIES = 5;

export const DEFAULT_KEEP_DAYS = 7;

export interface Erased {
  /** The key that it is stored under now. */
  readonly storedAs: string;
  /** The key that it had. */
  readonly key: string;
  readonly entry: Entry;
  readonly erasedAt: number;
  readonly until: number;
}

/** The rules and logins, without what was erased. */
export function liveEntries(entries: Entries): Map<string, Entry> {
  return new Map([...entries].filter(([key]) => !isErasedKey(key)));
}

/** The live key that means the same as `key`, however it is spelled. */
export function findKey(entries: Entries, key: string): string | undefined {
  if (entries.has(key)) return key;
  const wanted = formatKey(parseKey(key));
  return [...liveEntries(entries).keys()].find((other) => formatKey(parseKey(other)) === wanted);
}

/** What can still be restored, the latest first. */
export function restorable(entries: Entries, now: number): Erased[] {
  const found: Erased[] = [];
  for (const [storedAs, entry] of entries) {
    const erased = parseErasedKey(storedAs);
    if (erased && erased.until > now) found.push({ ...erased, storedAs, entry });
  }
  return found.sort((a, b) => b.erasedAt - a.erasedAt || b.until - a.until);
}

/** Removes `keys` and keeps them restorable for `keepDays`. Erased entries that are past their time go for good. */
export function softDelete(
  entries: Entries,
  keys: readonly string[],
  now: number,
  keepDays: number,
): Map<string, Entry> {
  const next = worthKeeping(entries, now);
  const kept = restorable(entries, now);
  for (const key of keys) {
    const entry = entries.get(key);
    next.delete(key);
    if (!entry || keepDays <= 0) continue;
    const earlier = kept.filter((old) => old.key === key);
    const others = earlier.filter((old) => !sameButForTime(old.entry, entry));
    // The oldest stays too: it is what the user had before the renewals began.
    const staying = others.filter((_, at) => at < MAX_COPIES - 2 || at === others.length - 1);
    for (const old of earlier) if (!staying.includes(old)) next.delete(old.storedAs);
    const when = Math.max(now, (earlier[0]?.erasedAt ?? 0) + 1);
    next.set(erasedKey(key, when, when + keepDays * DAY), entry);
  }
  return next;
}

/**
 * Restores an erased entry as the newest. If another entry has taken its key, that entry becomes restorable instead.
 */
export function withRestored(entries: Entries, erased: Erased, now: number): Entries {
  const taken = findKey(entries, erased.key);
  const next = softDelete(entries, taken === undefined ? [] : [taken], now, DEFAULT_KEEP_DAYS);
  next.delete(erased.storedAs);
  return next.set(erased.key, { ...beforeErasing(erased.entry), $saved: nextStamp(entries, now) });
}

/** The entries without the erased ones that are past their time. */
export function worthKeeping(entries: Entries, now: number): Map<string, Entry> {
  const kept = liveEntries(entries);
  for (const { storedAs, entry } of restorable(entries, now)) kept.set(storedAs, entry);
  return kept;
}

/** What can be restored, the latest first. After a merge, both sides' copies of one entry count once. */
export function distinctCopies(entries: Entries, now: number): Erased[] {
  const seen = new Set<string>();
  return restorable(entries, now).filter(({ key, entry }) => {
    const text = JSON.stringify([key, Object.entries(beforeErasing(entry)).sort()]);
    return !seen.has(text) && seen.add(text);
  });
}

/** Keeps a restorable copy of an entry that another program held. The entry under its key stays. */
export function withErasedCopy(
  entries: Entries,
  key: string,
  entry: Entry,
  now: number,
  keepDays: number,
): Entries {
  const next = softDelete(new Map(entries).set(key, entry), [key], now, keepDays);
  const live = entries.get(key);
  return live ? next.set(key, live) : next;
}

import type { Entries, Entry } from '../store/backend';
import { expiryOf, sameEntry } from '../store/fields';

/** The latest time that a `Date` holds. */
const LAST_DATE = 8.64e15;

export function isLogin(entry: Entry): boolean {
  return entry.$kind === 'login';
}

/** A binding names an account and holds no secret. One that has been given a secret is an ordinary rule. */
export function isBinding(entry: Entry): boolean {
  return entry.$kind === 'binding' && entry.username !== undefined && !hasSecret(entry);
}

/** When the entry was last saved, in milliseconds. A hand-written entry has no such time. */
export function savedAt(entry: Entry): number | undefined {
  return Date.parse(entry.$saved ?? '') || undefined;
}

/** Returns a `$saved` value later than all others of the host, so that the order holds even if the clock goes back. */
export function nextStamp(entries: Entries, now: number): string {
  let time = now;
  for (const entry of entries.values()) time = Math.max(time, (savedAt(entry) ?? 0) + 1);
  return new Date(Math.min(time, LAST_DATE)).toISOString();
}

/** When the secret expires, in milliseconds. As in git, zero or no number means never. */
export function expiresAt(entry: Entry): number | undefined {
  const time = expiryOf(entry.password_expiry_utc ?? '');
  return time > 0 && time < Infinity ? time : undefined;
}

export function isExpired(entry: Entry, now: number): boolean {
  return (expiresAt(entry) ?? Infinity) <= now;
}

export function hasToken(entry: Entry): boolean {
  return entry.authtype !== undefined && entry.credential !== undefined;
}

export function hasSecret(entry: Entry): boolean {
  return entry.password !== undefined || hasToken(entry);
}

/**
 * Marks the copy of an entry that lost a merge. With a `winner`, the mark is the winner's `$saved`, so that the loser
 * can be revived if a later commit of a rebase removes the winner.
 */
export function asLoser(entry: Entry, winner?: Entry): Entry {
  return { ...entry, $lostTo: winner?.$saved ?? 'none' };
}

/** An erased entry without the mark of `asLoser`. */
export function beforeErasing({ $lostTo, ...entry }: Entry): Entry {
  return entry;
}

/** Whether two entries differ in nothing but when they were written. */
export function sameButForTime(a: Entry | undefined, b: Entry | undefined): boolean {
  const untimed = (entry: Entry): Entry => ({ ...beforeErasing(entry), $saved: '' });
  return sameEntry(a && untimed(a), b && untimed(b));
}

/** Whether an entry holds each secret that `given` has. */
export function holdsSecretOf(
  entry: Entry,
  given: { readonly password?: string; readonly credential?: string },
): boolean {
  return (['password', 'credential'] as const).every((name) =>
    [undefined, entry[name]].includes(given[name]),
  );
}

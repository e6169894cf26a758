// Git asks every helper to save a secret that worked, even if another helper supplied it. Unlike a typed password, such
// a secret may be old, so it must not replace a secret that the user saved on purpose.
import type { Entries, Entry } from '../store/backend';
import { answer, secretSource } from './answer';
import { hasSecret, isExpired, isLogin, savedAt } from './entry';
import { type Address, formatKey, siteOf } from './key';
import type { Match } from './match';
import { findKey, liveEntries } from './restorable';
import { ADDED, losesSecret } from './rule';
import { isSignIn, renewsItself } from './sign-in';

/** Whether an entry is a login that came from neither `multi login` nor `multi add`. */
export function isSavedByGit(entry: Entry): boolean {
  return isLogin(entry) && !isSignIn(entry) && !(ADDED in entry);
}

/** Whether an entry has a secret that a person saved on purpose, and that can still work. */
export function isChosen(entry: Entry, now: number): boolean {
  return renewsItself(entry) || (!isSavedByGit(entry) && hasSecret(entry) && !isExpired(entry, now));
}

/** The keys of the chosen entries whose secret is no longer there in `after`. */
export function chosenLost(before: Entries, after: Entries, now: number): string[] {
  return [...liveEntries(before)]
    .filter(([key, entry]) => isChosen(entry, now) && losesSecret(entry, after.get(key)))
    .map(([key]) => key);
}

/** The entry that gives git a secret where a URL names neither a user nor a path. */
export function defaultEntry(want: Address, entries: Entries, now: number): Match | undefined {
  const found = answer(siteOf(want), { capability: ['authtype'] }, entries, now);
  const source = found && secretSource(found);
  return source && (hasSecret(found.fields) || renewsItself(source.entry)) ? source : undefined;
}

/** The entries with the login for `want` stamped as older than `first`, which then stays the host's default. */
export function keepingFirst(first: Match, want: Address, entries: Entries): Entries {
  const key = findKey(entries, formatKey(want));
  const entry = key === undefined ? undefined : entries.get(key);
  if (key === undefined || !entry || key === first.key || !isLogin(first.entry)) return entries;
  const $saved = new Date((savedAt(first.entry) ?? 0) - 1).toISOString();
  return new Map(entries).set(key, { ...entry, $saved });
}

// A machine that joins a store brings the login that it needed to clone the repository. That login is the newest, so
// an ordinary merge would let it replace the sign-in that the other machines use.
import type { Entries, Entry } from '@git-credential-multi/core';
import {
  type Address,
  answer,
  defaultEntry,
  findKey,
  hasSecret,
  hostOf,
  isChosen,
  isLogin,
  keepingFirst,
  liveEntries,
  losesSecret,
  type MergeRules,
  parseKey,
  refreshLead,
  renewsItself,
  savedAt,
  secretSource,
  softDelete,
  usernameOf,
} from '@git-credential-multi/core/internal/entries';

export interface Prepared {
  readonly entries: Entries;
  /** The keys of the entries that are now only restorable. */
  readonly setAside: readonly string[];
}

/** A machine's earlier entries, changed so that a merge with the shared store leaves that store's answers alone. */
export function behindShared(earlier: Entries, shared: Entries, { now, keepDays }: MergeRules): Prepared {
  const entries = new Map(earlier);
  const setAside: string[] = [];
  const live = [...liveEntries(shared)];
  for (const [key, entry] of liveEntries(earlier)) {
    if (!hasSecret(entry) && !renewsItself(entry)) continue;
    const onHost = new Map(live.filter(([other]) => hostOf(other) === hostOf(key)));
    const address = parseKey(key);
    const rival = onHost.get(findKey(onHost, key) ?? key) ?? sameAccountIn(onHost, address, entry, now);
    const first = defaultEntry(address, onHost, now);
    if (rival) {
      // Of two copies of one sign-in, the merge keeps the later refresh.
      const isOther = losesSecret(entry, rival) && refreshLead(entry, rival) === undefined;
      if (isOther && isChosen(rival, now)) setAside.push(key);
    } else if (first && isLogin(entry) && (savedAt(entry) ?? 0) >= (savedAt(first.entry) ?? 0)) {
      entries.set(key, keepingFirst(first, address, new Map([[key, entry]])).get(key) ?? entry);
    }
  }
  return { entries: setAside.length ? softDelete(entries, setAside, now, keepDays) : entries, setAside };
}

/** The shared entry for the same account under another key. A secret for one path does not compete with it. */
function sameAccountIn(shared: Entries, address: Address, entry: Entry, now: number): Entry | undefined {
  if (address.path !== undefined) return undefined;
  const username = address.username ?? entry.username;
  const found = answer({ ...address, username }, { capability: ['authtype'] }, shared, now);
  const source = found && secretSource(found);
  return source && (usernameOf(source) ?? username) === username ? source.entry : undefined;
}

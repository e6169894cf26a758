// Decides which entries a merge keeps. Without a base, an entry that `multi rm` removed on one side looks like a new
// entry on the other side, so it stays.
import type { Entries, Entry } from '../store/backend';
import { erasedKey, parseErasedKey, plainKey } from '../store/erased-key';
import { sameEntry, SECRET_FIELDS } from '../store/fields';
import { chosenLead, givingWay } from './chosen-first';
import { asLoser, beforeErasing, sameButForTime, savedAt } from './entry';
import { formatKey, parseKey } from './key';
import { narrowedFrom, withNarrowedRules } from './narrowed-rules';
import { DAY, findKey, softDelete } from './restorable';
import { losesSecret } from './rule';
import { refreshLead } from './sign-in';

export const SIDES = ['ours', 'theirs'] as const;
export type Side = (typeof SIDES)[number];

export interface Sides<T> {
  readonly ours: T;
  readonly theirs: T;
  readonly base?: T;
}

export interface MergeRules {
  readonly now: number;
  /** How long the entry that loses stays restorable. */
  readonly keepDays: number;
  /** The side that wins where the times cannot decide. */
  readonly onConflict?: Side;
}

export interface Merged {
  readonly entries: Entries;
  /** The keys that both sides changed, where one side's entry is now restorable. */
  readonly contested: string[];
  /** The keys that both sides changed, where neither change is known to be later. These keep our entry. */
  readonly conflicts: string[];
  /** The keys that one side removed, and that stay since the other side changed them. */
  readonly returned: string[];
}

interface Held {
  readonly key: string;
  readonly entry: Entry;
}

/** The live entry and the erased copies that one version of the store has for a key. */
interface History {
  live?: Held;
  readonly copies: Map<string, Entry>;
}

export function mergeEntries(sides: Sides<Entries>, rules: MergeRules): Merged {
  const [contested, conflicts, returned]: [string[], string[], string[]] = [[], [], []];
  const merged = { entries: new Map(sides.ours), contested, conflicts, returned };
  for (const histories of differing(sides)) {
    const { live, copies, outcome } = mergeKey(
      sides.base ? histories : withoutOutdated(histories, rules.now),
      sides.base ?? new Map(),
      rules,
    );
    const { ours } = histories;
    for (const key of ours.copies.keys()) if (!copies.has(key)) merged.entries.delete(key);
    if (ours.live && ours.live.key !== live?.key) merged.entries.delete(ours.live.key);
    for (const [key, entry] of copies) merged.entries.set(key, entry);
    if (live) merged.entries.set(live.key, live.entry);
    const key = (live ?? histories.base.live)?.key;
    if (key !== undefined && outcome) merged[outcome].push(key);
  }
  for (const key of [...returned]) {
    const remover = findKey(sides.ours, key) === undefined ? sides.ours : sides.theirs;
    const narrowed = withNarrowedRules(merged.entries, key, { base: sides.base, remover }, rules);
    if (!narrowed) continue;
    merged.entries = narrowed;
    contested.push(...returned.splice(returned.indexOf(key), 1));
  }
  for (const side of SIDES) {
    const { displacing, restamped } = givingWay(
      sides[side],
      sides[otherSide(side)],
      merged.entries,
      rules.now,
    );
    for (const [key, entry] of restamped) merged.entries.set(key, entry);
    if (displacing.length) merged.entries = softDelete(merged.entries, displacing, rules.now, rules.keepDays);
    merged.contested.push(...displacing);
  }
  return merged;
}

/**
 * Groups the versions' entries for each key that differs. Two spellings count as one key, unless one version has both.
 */
function differing({
  ours,
  theirs,
  base = new Map<string, Entry>(),
}: Sides<Entries>): Required<Sides<History>>[] {
  const changed = new Set<string>();
  for (const key of [...ours.keys(), ...theirs.keys()])
    if (!sameEntry(ours.get(key), theirs.get(key))) changed.add(plainKey(key));
  const meanings = new Map([...changed].map((key) => [key, formatKey(parseKey(key))]));
  const ambiguous = new Set<string>();
  for (const entries of [ours, theirs, base]) {
    const seen = new Set<string>();
    for (const [key, meaning] of meanings)
      if (entries.has(key)) (seen.has(meaning) ? ambiguous : seen).add(meaning);
  }

  const groups = new Map<string, Required<Sides<History>>>();
  for (const [side, entries] of [
    ['ours', ours],
    ['theirs', theirs],
    ['base', base],
  ] as const) {
    for (const [storedAs, entry] of entries) {
      const key = plainKey(storedAs);
      const meaning = meanings.get(key);
      if (meaning === undefined) continue;
      const name = ambiguous.has(meaning) ? `$${key}` : meaning;
      const group = groups.get(name) ?? { ours: empty(), theirs: empty(), base: empty() };
      groups.set(name, group);
      if (key === storedAs) group[side].live = { key, entry };
      else group[side].copies.set(storedAs, entry);
    }
  }
  return [...groups.values()];
}

function empty(): History {
  return { copies: new Map() };
}

/**
 * For a merge without a base. Drops a live entry if the other side has an erased copy of it, since that side must have
 * erased or replaced it.
 */
function withoutOutdated(histories: Required<Sides<History>>, now: number): Required<Sides<History>> {
  const outdated = SIDES.filter((side) =>
    [...histories[otherSide(side)].copies].some(
      ([key, entry]) => isKept(key, now) && sameVersion(entry, histories[side].live?.entry),
    ),
  );
  const [side, second] = outdated;
  return side && !second ? { ...histories, [side]: { copies: histories[side].copies } } : histories;
}

/** Whether two entries are the same, even if one has lost a merge since. */
function sameVersion(a: Entry, b: Entry | undefined): boolean {
  return sameEntry(beforeErasing(a), b && beforeErasing(b));
}

function otherSide(side: Side): Side {
  return side === 'ours' ? 'theirs' : 'ours';
}

function mergeKey(
  histories: Required<Sides<History>>,
  ancestors: Entries,
  rules: MergeRules,
): History & { outcome?: 'contested' | 'conflicts' | 'returned' } {
  const copies = mergeCopies(histories, rules.now);
  const [ours, theirs, base] = [
    liveOn('ours', histories, rules.now),
    liveOn('theirs', histories, rules.now),
    histories.base.live,
  ];
  const same = (a?: Held, b?: Held): boolean => sameEntry(a?.entry, b?.entry);
  if (same(ours, theirs)) return { live: ours, copies };
  if (same(ours, base) || same(theirs, base)) {
    const [live, changed] = same(ours, base) ? [theirs, histories.theirs] : [ours, histories.ours];
    return { live: live ?? revived(histories.base, changed, copies), copies };
  }
  if (!ours || !theirs) {
    const live = ours ?? theirs;
    if (!live || !base) return { live, copies };
    if (!keepsSecret(live.entry, base.entry)) return { live, copies, outcome: 'returned' };
    return { copies, outcome: keepLoser(copies, live, undefined, rules) };
  }

  const ancestor =
    base?.entry ??
    narrowedFrom(ancestors, ours.key, [ours.entry, theirs.entry]) ??
    replacedOnOneSide(histories);
  const lead = leadOf(ours.entry, theirs.entry, ancestor, rules.now);
  const ahead = lead > 0 ? 'ours' : lead < 0 ? 'theirs' : undefined;
  if (sameButForTime(ours.entry, theirs.entry)) return { live: ahead === 'theirs' ? theirs : ours, copies };
  const side = ahead ?? rules.onConflict;
  if (!side) return { live: ours, copies, outcome: 'conflicts' };
  const [live, loser] = side === 'ours' ? [ours, theirs] : [theirs, ours];
  const winner = keepsSecret(loser.entry, ancestor) ? undefined : live.entry;
  return { live, copies, outcome: keepLoser(copies, { ...loser, key: live.key }, winner, rules) };
}

/** Without an ancestor: the erased copy which shows that one side has replaced the secret that the other side still has. */
function replacedOnOneSide(histories: Sides<History>): Entry | undefined {
  const [copy, second] = SIDES.flatMap((side): Entry[] => {
    const kept = histories[otherSide(side)].live?.entry;
    // A copy that only lost an earlier merge was never replaced by anyone.
    const replaced = [...histories[side].copies.values()].filter((one) => !('$lostTo' in one));
    return replaced.filter((one) => kept && keepsSecret(kept, one) && !losesSecret(one, kept)).slice(0, 1);
  });
  return second ? undefined : copy;
}

/** Above 0 if `a` wins and below 0 if `b` does. The machines' clocks come last, since they can be wrong. */
function leadOf(a: Entry, b: Entry, base: Entry | undefined, now: number): number {
  return (
    Number(bringsSecret(a, base)) - Number(bringsSecret(b, base)) ||
    Number(losesSecret(base, a)) - Number(losesSecret(base, b)) ||
    chosenLead(a, b, now) ||
    (refreshLead(a, b) ?? changedAt(a, base) - changedAt(b, base))
  );
}

/** Whether a side has a secret that the ancestor lacks. */
function bringsSecret(entry: Entry, base: Entry | undefined): boolean {
  return base !== undefined && losesSecret(entry, base);
}

/** Whether the ancestor has a secret, and a side has no other. Such a side does not undo a removal. */
function keepsSecret(entry: Entry, base: Entry | undefined): boolean {
  return losesSecret(base, undefined) && !bringsSecret(entry, base);
}

/** Adds a restorable copy of the entry that lost, unless there is one. With a `winner`, it can be `revived`. */
function keepLoser(
  copies: Map<string, Entry>,
  loser: Held,
  winner: Entry | undefined,
  { now, keepDays }: MergeRules,
): 'contested' | undefined {
  if ([...copies].some(([key, entry]) => isKept(key, now) && sameButForTime(entry, loser.entry)))
    return undefined;
  // As the latest copy, it is the one that `multi restore` brings back, whatever the other machine's clock said.
  const when = Math.max(now, ...[...copies.keys()].map((key) => (parseErasedKey(key)?.erasedAt ?? 0) + 1));
  copies.set(erasedKey(loser.key, when, when + keepDays * DAY), asLoser(loser.entry, winner));
  return 'contested';
}

/**
 * Returns a side's live entry. Returns nothing if an earlier merge `revived` that entry and the other side has since
 * erased or removed it.
 */
function liveOn(side: Side, histories: Required<Sides<History>>, now: number): Held | undefined {
  const { base, [side]: own, [otherSide(side)]: other } = histories;
  const copiesIn = ({ copies }: History): string[] =>
    [...copies].filter(([, entry]) => sameVersion(entry, own.live?.entry)).map(([key]) => key);
  const [before, since] = [copiesIn(base), copiesIn(other)];
  // A copy that is missing only because its days ran out does not count as removed by the user.
  const ended = since.length
    ? since.some((key) => !before.includes(key))
    : before.every((key) => isKept(key, now));
  return before.length && ended ? undefined : own.live;
}

function entriesIn({ live, copies }: History): Entry[] {
  return [...(live ? [live.entry] : []), ...copies.values()];
}

function isKept(storedAs: string, now: number): boolean {
  return (parseErasedKey(storedAs)?.until ?? 0) > now;
}

/**
 * When a side changed an entry, or NaN if that is unknown. An edit by hand does not update `$saved`. If such an edit
 * kept the secret, it counts as the oldest change.
 */
function changedAt(entry: Entry, base: Entry | undefined): number {
  if (!base || entry.$saved !== base.$saved) return savedAt(entry) ?? NaN;
  return SECRET_FIELDS.every((name) => entry[name] === base[name]) ? -Infinity : NaN;
}

function mergeCopies({ ours, theirs, base }: Required<Sides<History>>, now: number): Map<string, Entry> {
  // If one side removed an entry for good, the other side's erased copy of that entry is dropped too.
  const removed = entriesIn(base).filter((old) =>
    [ours, theirs].some((side) => !entriesIn(side).some((entry) => sameVersion(entry, old))),
  );
  const stays = ([key, entry]: [string, Entry]): boolean =>
    base.copies.has(key)
      ? ours.copies.has(key) && theirs.copies.has(key)
      : (ours.copies.has(key) || isKept(key, now)) && !removed.some((old) => sameVersion(old, entry));
  return new Map([...ours.copies, ...theirs.copies].filter(stays));
}

/**
 * A rebase merges one commit at a time, so an entry can lose to another entry that a later commit removes. The user who
 * removed the winner never saw the loser. So the loser comes back, as it would in a single merge.
 */
function revived(base: History, remover: History, copies: Map<string, Entry>): Held | undefined {
  const times = entriesIn(base).flatMap(({ $saved }) => $saved ?? []);
  const losers = [...copies].flatMap(([storedAs, entry]) => {
    const erased = parseErasedKey(storedAs);
    // If there is a second copy of the loser, its own side has replaced or erased it too, and it must not come back.
    const others = [...copies].filter(([key]) => key !== storedAs).map(([, other]) => other);
    const known = [...entriesIn(base), ...entriesIn(remover), ...others];
    const isNew = !known.some((old) => sameButForTime(old, entry));
    return erased && isNew && times.includes(entry.$lostTo ?? '')
      ? { ...erased, storedAs, entry: beforeErasing(entry) }
      : [];
  });
  const [latest] = losers.sort((a, b) => (savedAt(b.entry) ?? 0) - (savedAt(a.entry) ?? 0));
  if (latest) copies.delete(latest.storedAs);
  return latest;
}

// In a merge, a login that git merely saved gives way to a secret that the user chose on the other side. A new machine
// needs such a login for its first pull, and it would otherwise displace the sign-in that every machine has.
import type { Entries, Entry } from '../store/backend';
import { plainKey } from '../store/erased-key';
import { sameEntry, SECRET_FIELDS } from '../store/fields';
import { answer, secretSource } from './answer';
import { savedAt } from './entry';
import { hostOf, parseKey } from './key';
import { type Match, usernameOf } from './match';
import { defaultEntry, isChosen, isSavedByGit, keepingFirst } from './passed-along';
import { liveEntries } from './restorable';

/** Above 0 if `a` beats `b` under one key, and below 0 if `b` beats `a`. */
export function chosenLead(a: Entry, b: Entry, now: number): number {
  return Number(isChosen(a, now) && isSavedByGit(b)) - Number(isChosen(b, now) && isSavedByGit(a));
}

/** The changes that keep one side's logins from answering before the other side's chosen secrets. */
export interface GivingWay {
  /** The keys of the logins that would answer in place of a chosen secret of their own account. */
  readonly displacing: string[];
  /** The logins of other accounts, stamped as older than the host's default account. */
  readonly restamped: Map<string, Entry>;
}

/** For entries under different keys. A chosen secret that `own` has seen does not count: git saved the login after it. */
export function givingWay(own: Entries, other: Entries, merged: Entries, now: number): GivingWay {
  const result: GivingWay = { displacing: [], restamped: new Map() };
  const seen = new Set([...own].flatMap(([key, entry]) => versionsOf(plainKey(key), entry)));
  const isRival = ({ key, entry }: Pick<Match, 'key' | 'entry'>): boolean =>
    isChosen(entry, now) &&
    !versionsOf(key, entry).some((one) => seen.has(one)) &&
    sameEntry(entry, merged.get(key));
  const [before, after] = [byHost(other), byHost(merged)];

  for (const [key, login] of liveEntries(own)) {
    if (!isSavedByGit(login) || !sameEntry(login, merged.get(key))) continue;
    const [theirs, all] = [before.get(hostOf(key)), after.get(hostOf(key))];
    if (!theirs || !all || ![...theirs].some(([key, entry]) => isRival({ key, entry }))) continue;
    const address = parseKey(key);
    const sourceIn = (entries: Entries): Match | undefined => {
      const found = answer(address, { capability: ['authtype'] }, entries, now);
      return found && secretSource(found);
    };
    const usual = sourceIn(theirs);
    const isSameAccount = usual && (usernameOf(usual) ?? address.username) === address.username;
    const first = defaultEntry(address, theirs, now);
    if (isSameAccount && isRival(usual) && sourceIn(all)?.key === key) result.displacing.push(key);
    else if (first && isRival(first) && (savedAt(login) ?? 0) >= (savedAt(first.entry) ?? 0))
      result.restamped.set(key, keepingFirst(first, address, new Map([[key, login]])).get(key) ?? login);
  }
  return result;
}

/** Identifies an entry in two ways, because a refresh changes only its secret and an edit may change only its time. */
function versionsOf(key: string, entry: Entry): string[] {
  return [[entry.$saved], SECRET_FIELDS.map((name) => entry[name])].map((parts) =>
    JSON.stringify([key, ...parts]),
  );
}

function byHost(entries: Entries): Map<string, Entries> {
  const hosts = new Map<string, Map<string, Entry>>();
  for (const [key, entry] of liveEntries(entries))
    hosts.set(hostOf(key), (hosts.get(hostOf(key)) ?? new Map<string, Entry>()).set(key, entry));
  return hosts;
}

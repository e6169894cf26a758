// One side of a merge may narrow a rule, as from `*.corp.example` to `git.corp.example`, while the other side gives
// that rule a new secret. Key by key, the broad rule would come back and the narrow one would keep the old secret.
import type { Entries, Entry } from '../store/backend';
import { definedFields, sameEntry } from '../store/fields';
import { asLoser, hasSecret, holdsSecretOf, isLogin, nextStamp } from './entry';
import { parseKey, wildcardsOf } from './key';
import { coversPath } from './match';
import { ACCOUNT_FIELDS } from './merge-edits';
import { findKey, liveEntries, restorable, softDelete } from './restorable';

/**
 * For a rule that `remover` took away and the other side changed: the merged entries with its new secret in the
 * narrower rules that took its place, and the rule itself restorable. Gives nothing if the rule was not narrowed.
 */
export function withNarrowedRules(
  merged: Entries,
  key: string,
  { base = new Map<string, Entry>(), remover }: { base?: Entries; remover: Entries },
  { now, keepDays }: { now: number; keepDays: number },
): Map<string, Entry> | undefined {
  const [old, rotated] = [base.get(findKey(base, key) ?? key), merged.get(key)];
  if (!old || !rotated || !isRuleWithSecret(old) || !hasSecret(rotated)) return undefined;
  // Git erases a rule whose secret was rotated elsewhere. A narrower rule that was there before has not taken its place.
  const wasErased = restorable(remover, now).some((copy) => copy.key === key && sameEntry(copy.entry, old));
  const tookItsPlace = (other: string): boolean => remover.has(other) && !(wasErased && base.has(other));
  const narrower = [...liveEntries(merged)].filter(
    ([other, entry]) => tookItsPlace(other) && holdsSecretOf(entry, old) && covers(key, other),
  );
  if (!narrower.length) return undefined;

  const changed = ACCOUNT_FIELDS.filter((name) => rotated[name] !== old[name]);
  const fields = Object.fromEntries(changed.map((name) => [name, rotated[name]]));
  const next = softDelete(new Map(merged).set(key, asLoser(rotated)), [key], now, keepDays);
  for (const [other, entry] of narrower)
    next.set(other, definedFields({ ...entry, ...fields, $saved: nextStamp(merged, now) }));
  return next;
}

/** For a key that both sides added: the ancestor's broader rule whose secret one of them holds. */
export function narrowedFrom(base: Entries, key: string, added: readonly Entry[]): Entry | undefined {
  return [...liveEntries(base)].find(
    ([broad, old]) =>
      isRuleWithSecret(old) && added.some((one) => holdsSecretOf(one, old)) && covers(broad, key),
  )?.[1];
}

function isRuleWithSecret(entry: Entry): boolean {
  return !isLogin(entry) && hasSecret(entry);
}

/** Whether the first rule fits each request that the second fits. The new secret then reaches no further than meant. */
function covers(broadKey: string, narrowKey: string): boolean {
  const [broad, narrow] = [parseKey(broadKey), parseKey(narrowKey)];
  return (
    [narrow.host, ...wildcardsOf(narrow.host)].includes(broad.host) &&
    broad.port === narrow.port &&
    [undefined, narrow.protocol].includes(broad.protocol) &&
    [undefined, narrow.username].includes(broad.username) &&
    coversPath(broad.path, narrow.path)
  );
}

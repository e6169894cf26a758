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
 * Handles a rule that `remover` removed and the other side changed. If `remover` replaced the rule with narrower ones,
 * those get the new secret, and the broad rule is erased. Returns nothing if the rule was not narrowed.
 */
export function withNarrowedRules(
  merged: Entries,
  key: string,
  { base = new Map<string, Entry>(), remover }: { base?: Entries; remover: Entries },
  { now, keepDays }: { now: number; keepDays: number },
): Map<string, Entry> | undefined {
  const [old, rotated] = [base.get(findKey(base, key) ?? key), merged.get(key)];
  if (!old || !rotated || !isRuleWithSecret(old) || !hasSecret(rotated)) return undefined;
  // Git also erases a rule when its secret was rotated elsewhere. In that case a narrower rule that already existed is
  // not its replacement.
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

/**
 * Whether the broad rule matches every request that the narrow one does, so that the new secret reaches no new host.
 */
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

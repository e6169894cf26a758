import type { Entries, Entry } from '@git-credential-multi/core';
import {
  definedFields,
  findKey,
  nextStamp,
  SECRET_FIELDS,
  withoutKeys,
} from '@git-credential-multi/core/internal';

/** Whether a secret that `old` holds would be gone with `next` in its place. */
export function losesSecret(old: Entry | undefined, next: Entry | undefined): boolean {
  return SECRET_FIELDS.some((name) => old?.[name] !== undefined && old[name] !== next?.[name]);
}

/** The host's entries with a rule under `key`. An entry that was there gives up its secret, which stays restorable. */
export function withRule(
  entries: Entries,
  key: string,
  fields: Entry,
  now: number,
  keepDays: number,
): Entries {
  const taken = findKey(entries, key) ?? key;
  const old = entries.get(taken);
  const {
    $kind,
    password,
    authtype,
    credential,
    password_expiry_utc,
    oauth_refresh_token,
    ephemeral,
    ...kept
  } = old ?? {};
  const rule = definedFields({ ...kept, ...fields, $saved: nextStamp(entries, now) });
  return withoutKeys(entries, losesSecret(old, rule) ? [taken] : [], now, keepDays).set(taken, rule);
}

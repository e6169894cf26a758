import { InputError } from '../kit/errors';
import type { Entries, Entry } from '../store/backend';
import { definedFields, parseDate, SECRET_FIELDS } from '../store/fields';
import { isBinding, isLogin, nextStamp } from './entry';
import { findKey, softDelete } from './restorable';
import { withoutSignIn } from './sign-in';

/** Marks a login whose secret came from `multi add`, and not from git. */
export const ADDED = '$added';

/** Whether replacing `old` with `next` would drop or change one of `old`'s secrets. */
export function losesSecret(old: Entry | undefined, next: Entry | undefined): boolean {
  return SECRET_FIELDS.some((name) => old?.[name] !== undefined && old[name] !== next?.[name]);
}

/**
 * Saves a rule under `key`. The secret that was there stays restorable. An existing login stays a login, because a rule
 * for its user would no longer answer a URL without a username.
 */
export function withRule(
  entries: Entries,
  key: string,
  fields: Entry,
  now: number,
  keepDays: number,
): Entries {
  const taken = findKey(entries, key) ?? key;
  const old = entries.get(taken);
  const { password, authtype, credential, password_expiry_utc, oauth_refresh_token, ephemeral, ...kept } =
    withoutSignIn(old ?? {});
  const mark = isLogin(kept) ? 'true' : undefined;
  const $kind = isBinding(kept) ? undefined : kept.$kind;
  const rule = definedFields({ ...kept, $kind, ...fields, [ADDED]: mark, $saved: nextStamp(entries, now) });
  return softDelete(entries, losesSecret(old, rule) ? [taken] : [], now, keepDays).set(taken, rule);
}

const UNIT_MS: Record<string, number> = { h: 3_600_000, d: 86_400_000, w: 7 * 86_400_000 };

/** Reads `--expires` as a value of `password_expiry_utc`. */
export function parseExpiry(text: string, now: number): string {
  const [, amount, unit = ''] = /^(\d{1,5})([hdw])$/.exec(text) ?? [];
  const time = amount ? now + Number(amount) * (UNIT_MS[unit] ?? NaN) : parseDate(text);
  if (Number.isNaN(time)) {
    throw new InputError('--expires takes a span such as 12h, 30d or 2w, or a date such as 2030-01-31');
  }
  if (time <= now) throw new InputError('--expires is in the past', { fixes: ['give a later time'] });
  return String(Math.floor(time / 1000));
}

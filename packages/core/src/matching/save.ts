import { InputError } from '../kit/errors';
import { isTrue } from '../kit/text';
import type { Entries, Entry } from '../store/backend';
import { definedFields, entryProblem } from '../store/fields';
import { type Answer, earlierAnswers } from './answer';
import type { Request } from './capabilities';
import { hasSecret, isExpired, isLogin, nextStamp, sameButForTime } from './entry';
import { type Address, formatKey } from './key';
import { type Match, matches, segmentsOf, usernameOf } from './match';
import { findKey, withoutKeys } from './restorable';

/** The secret that a `store` brings, or nothing if it has none that may be kept. */
export function secretToSave(request: Request): Entry | undefined {
  const { username, authtype, password_expiry_utc, oauth_refresh_token } = request;
  const credential = authtype === undefined ? undefined : request.credential;
  const password = username === undefined ? undefined : request.password;
  const secret = definedFields({ password, authtype, credential, password_expiry_utc, oauth_refresh_token });
  if (!hasSecret(secret) || isTrue(request.ephemeral)) return undefined;
  const { protocol, host, path } = request;
  const problem = entryProblem(definedFields({ protocol, host, path, username, ...secret }));
  if (problem) throw new InputError(`nothing was saved: ${problem}`);
  return secret;
}

/** Whether the store already answers with this secret, as it does after almost every success. */
export function isSaved(want: Address, secret: Entry, entries: Entries, now: number): boolean {
  const answers = earlierAnswers(want, secret, entries, now);
  const forUser = answers
    .filter((found) => found !== undefined)
    .filter(({ fields }) => (fields.username ?? want.username) === want.username);
  // After an answer without a secret git has prompted, and would do so forever unless this is saved.
  if (forUser.some(({ fields }) => !hasSecret(fields) && !isTrue(fields.quit))) return false;

  const holds = ({ match, completedBy = match, fields }: Answer): boolean =>
    hasSecret(fields) &&
    // An older git leaves out the expiry and the refresh token. That is no change.
    Object.entries(secret).every(([name, value]) => (fields[name] ?? completedBy.entry[name]) === value);
  const [named] = answers;
  // A rule's secret, given to a `get` that named nobody, must not replace the user's own.
  return (
    named !== undefined &&
    hasSecret(named.fields) &&
    forUser.some((found) => (found === named || !isLogin(found.match.entry)) && holds(found))
  );
}

/** Decides a `store`: the host's entries with the secret in the rule that it belongs to, or else in a login. */
export function withSecret(
  want: Address,
  secret: Entry,
  entries: Entries,
  now: number,
  keepDays: number,
): Entries {
  if (isSaved(want, secret, entries, now)) return entries;
  const loginKey = want.protocol === undefined ? undefined : formatKey(want);
  // Where a rule holds the login's key, only this can take the place of an expired login that answers.
  const expiredLogin = matches(want, entries).find(({ entry }) => isLogin(entry) && isExpired(entry, now));
  const keys = [
    ownRule(want, entries)?.key,
    loginKey && (findKey(entries, loginKey) ?? loginKey),
    expiredLogin?.address.username === want.username ? expiredLogin?.key : undefined,
  ];
  const choices = keys
    .filter((key) => key !== undefined)
    .map((key) => ({ key, next: withSecretAt(key, want, secret, entries, now, keepDays) }));
  const answering = choices.find(({ next }) => isSaved(want, secret, next, now));
  if (answering) return answering.next;

  // It will not answer, as when it has expired already. It is kept all the same, but written only once.
  const [first] = choices;
  return !first || sameButForTime(first.next.get(first.key), entries.get(first.key)) ? entries : first.next;
}

function withSecretAt(
  key: string,
  want: Address,
  secret: Entry,
  entries: Entries,
  now: number,
  keepDays: number,
): Entries {
  const old = entries.get(key) ?? { $kind: 'login' };
  const { password, authtype, credential, password_expiry_utc, ...rest } = old;
  // One expiry covers both a password and a token, so the other one stays only if the expiry does.
  const other = password_expiry_utc === secret.password_expiry_utc ? { password, authtype, credential } : {};
  // A rule's own username field stays, unless it would hand this secret to another user.
  const username = isLogin(old) || 'username' in old ? (want.username ?? old.username) : undefined;
  const entry = definedFields({ ...rest, username, ...other, ...secret, $saved: nextStamp(entries, now) });

  const lost = (['password', 'credential'] as const).some(
    (name) => name in old && old[name] !== entry[name] && !(isLogin(old) && name in secret),
  );
  return withoutKeys(entries, lost && !isExpired(old, now) ? [key] : [], now, keepDays).set(key, entry);
}

/**
 * The answering rule, if it is for this very user, host and path. A broader rule is left alone, and so is
 * one without a secret: a login completes that, and keeps an https password from answering http.
 */
function ownRule(want: Address, entries: Entries): Match | undefined {
  const [first] = matches(want, entries);
  if (!first || isLogin(first.entry) || !hasSecret(first.entry)) return undefined;
  const samePath = segmentsOf(first.address.path).join('/') === segmentsOf(want.path).join('/');
  return first.address.host === want.host && usernameOf(first) === want.username && samePath
    ? first
    : undefined;
}

import type { Entries, Entry } from './backend';
import { definedFields, entryProblem, hasSecret, isExpired, isLogin, nextStamp } from './entry';
import { findKey, withoutKeys } from './erased';
import { InputError } from './failure';
import { type Address, formatKey } from './key';
import { type Match, matches, segmentsOf, usernameOf } from './match';
import { isTrue, type Request } from './request';

/** The secret that a `store` brings, or nothing if it has none that may be kept. */
export function secretToSave(request: Request): Entry | undefined {
  const { username, authtype, credential, password_expiry_utc, oauth_refresh_token } = request;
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
  const [named] = matches(want, entries).filter(({ entry }) => hasSecret(entry));
  // Git does not say whether its `get` named the user, so the answer may have been a host's rule.
  const [unnamed] = matches({ ...want, username: undefined }, entries).filter(({ entry }) =>
    hasSecret(entry),
  );
  const holds = (match: Match | undefined): boolean =>
    match !== undefined &&
    (usernameOf(match) ?? want.username) === want.username &&
    !isExpired(match.entry, now) &&
    // An older git leaves out the expiry and the refresh token. That is no change.
    Object.entries(secret).every(([name, value]) => match.entry[name] === value);
  const samePath = named && (!isLogin(named.entry) || named.address.path === want.path);
  return (samePath && holds(named)) || (unnamed !== undefined && !isLogin(unnamed.entry) && holds(unnamed));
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
  const key = ownRule(want, entries)?.key ?? (loginKey && (findKey(entries, loginKey) ?? loginKey));
  if (key === undefined) return entries;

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

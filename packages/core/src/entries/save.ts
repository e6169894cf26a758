import { InputError } from '../kit/errors';
import { isTrue } from '../kit/text';
import type { Entries, Entry } from '../store/backend';
import { definedFields, entryProblem } from '../store/fields';
import { type Answer, answer, earlierAnswers } from './answer';
import type { Request } from './capabilities';
import { expiresAt, hasSecret, isExpired, isLogin, nextStamp, sameButForTime } from './entry';
import { withTokenExpiry } from './jwt';
import { type Address, formatKey } from './key';
import { type Match, matches, segmentsOf, SIGNED_IN, usernameOf } from './match';
import { DAY, findKey, softDelete } from './restorable';
import { ADDED } from './rule';
import { isSignIn, mayBeMintedBy, renewsItself, wasIssued, withoutSignIn } from './sign-in';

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
  if (isFromSignIn(want, secret, entries, now)) return true;
  const answers = earlierAnswers(want, secret, entries, now);
  // If the answer had no secret, git prompted for this one. It has to be saved, or git would prompt every time.
  if (answers.some((found) => !found || !(hasSecret(found.fields) || isTrue(found.fields.quit))))
    return false;
  const named = namedAnswer(want, secret, entries, now);
  // A rule may have answered a `get` without a username. Its secret then counts as saved, so that it does not replace
  // the user's own login.
  return answers.some(
    (found) =>
      found && (found.match.key === named?.match.key || !isLogin(found.match.entry)) && gives(found, secret),
  );
}

/**
 * Whether a sign-in supplied this secret. Its username may differ from its key's, and it may have been refreshed since.
 */
function isFromSignIn(want: Address, secret: Entry, entries: Entries, now: number): boolean {
  const token = secret.password ?? secret.credential ?? '';
  const gave = (entry: Entry): boolean =>
    entry.password === token &&
    !isExpired(entry, now) &&
    (want.username ?? entry.username) === entry.username;
  return (
    [...entries.values()].some(isSignIn) &&
    matches({ ...want, username: undefined }, entries).some(
      ({ entry }) =>
        isSignIn(entry) &&
        (gave(entry) || wasIssued(token, entry) || mayBeMintedBy(entry, want.username, token)),
    )
  );
}

/** The answer to a `get` for this user, assuming that git supports this kind of secret. */
const namedAnswer = (want: Address, secret: Entry, entries: Entries, now: number): Answer | undefined =>
  answer(want, { capability: 'credential' in secret ? ['authtype'] : [] }, entries, now);

function gives({ match, completedBy = match, fields }: Answer, secret: Entry): boolean {
  // An older git leaves out the expiry and the refresh token. That is no change.
  const same = ([name, value]: [string, string]): boolean =>
    (fields[name] ?? withTokenExpiry(completedBy.entry)[name]) === value;
  return hasSecret(fields) && Object.entries(secret).every(same);
}

/**
 * Applies a `store`. The secret is saved so that it answers for this protocol, host and user, and for no other. Any
 * unexpired secret that it replaces stays restorable.
 */
export function withSecret(
  want: Address,
  secret: Entry,
  entries: Entries,
  now: number,
  keepDays: number,
): Entries {
  if (want.protocol === undefined || isSaved(want, secret, entries, now)) return entries;
  const loginKey = findKey(entries, formatKey(want)) ?? formatKey(want);
  const put = (from: Entries, key: string, fields: Entry | undefined): Entries =>
    withFields(from, key, fields, want, now, keepDays);
  const signIn = (from: Entries, fields: Entry): Entries => {
    const old = from.get(loginKey);
    return put(from, loginKey, old && !isLogin(old) ? { ...fields, [SIGNED_IN]: 'true' } : fields);
  };

  // A user's rule may hold this secret already, and a copy would go stale. Then git only has to remember the user.
  const named = namedAnswer(want, secret, entries, now);
  const choices = named && gives(named, secret) ? [() => signIn(entries, {})] : [];
  const rule = ownRule(want, entries);
  if (rule?.address.protocol !== undefined) choices.push(() => put(entries, rule.key, secret));
  // A rule without a protocol would send the new secret over http too, so the secret becomes a login. The rule's old
  // secret is removed, because it would answer before that login.
  const hides = rule && rule.key !== loginKey && !isExpired(rule.entry, now);
  const asLogin = (): Entries => signIn(hides ? put(entries, rule.key, undefined) : entries, secret);
  for (const choice of choices) {
    const next = choice();
    if (isSaved(want, secret, next, now)) return next;
  }
  // The secret is saved even if it will never answer, for example because it has expired. But it is written only once.
  const next = asLogin();
  const answers = isSaved(want, secret, next, now);
  return !answers && sameButForTime(next.get(loginKey), entries.get(loginKey)) ? entries : next;
}

/** Puts `fields` into the entry under `key`, or into a new login. Without `fields`, it removes the entry's secret. */
function withFields(
  entries: Entries,
  key: string,
  fields: Entry | undefined,
  want: Address,
  now: number,
  keepDays: number,
): Entries {
  const old = entries.get(key) ?? { $kind: 'login' };
  const { password, authtype, credential, password_expiry_utc, ...rest } =
    fields && hasSecret(fields) ? definedFields({ ...withoutSignIn(old), [ADDED]: undefined }) : old;
  const sameUser = want.username === undefined || (old.username ?? want.username) === want.username;
  // An entry has one expiry for its password and its token. So the secret that is not replaced stays only if the expiry
  // is unchanged.
  const stays =
    fields && sameUser && (!hasSecret(fields) || password_expiry_utc === fields.password_expiry_utc);
  const entry = definedFields({
    ...rest,
    // A rule's own username field stays, unless it would hand this secret to another user.
    username: isLogin(old) || 'username' in old ? (want.username ?? old.username) : undefined,
    oauth_refresh_token: sameUser ? old.oauth_refresh_token : undefined,
    ...(stays && { password, authtype, credential, password_expiry_utc }),
    ...fields,
    $saved: nextStamp(entries, now),
  });
  const lost =
    !isExpired(old, now) &&
    (['password', 'credential'] as const).some((name) => name in old && old[name] !== entry[name]);
  // A copy of a token is of no use once that has expired.
  const lasts = !sameUser || (renewsItself(old) && !renewsItself(entry));
  const days = lasts ? keepDays : Math.min(keepDays, ((expiresAt(old) ?? Infinity) - now) / DAY);
  return softDelete(entries, lost || lasts ? [key] : [], now, days).set(key, entry);
}

/** The answering rule, if it holds a secret for this very user, host and path. A broader rule is left alone. */
function ownRule(want: Address, entries: Entries): Match | undefined {
  const first = matches(want, entries).find(({ entry }) => hasSecret(entry));
  if (!first || isLogin(first.entry)) return undefined;
  const samePath = segmentsOf(first.address.path).join('/') === segmentsOf(want.path).join('/');
  // Where git sends no path, a login would give the secret that was meant for the rule's path to the whole host.
  const fitsPath = samePath || want.path === undefined;
  return first.address.host === want.host && usernameOf(first) === want.username && fitsPath
    ? first
    : undefined;
}

import { isTrue } from '../kit/text';
import type { Entries, Entry } from '../store/backend';
import { definedFields } from '../store/fields';
import { can, offeredSchemes, type Request } from './capabilities';
import { expiresAt, hasToken, isExpired, isLogin } from './entry';
import { type Address, hostOf, parseKey } from './key';
import { type Match, matches, usernameOf } from './match';
import { liveEntries } from './restorable';
import { isDue, isSignIn } from './sign-in';

export interface Answer {
  /** The entry that answers. */
  readonly match: Match;
  /** The user's login or rule that gave the secret, where the answering entry had none. */
  readonly completedBy?: Match;
  /** What goes to git. */
  readonly fields: Entry;
  /** Git needs no prompt and no other helper after this. */
  readonly complete: boolean;
}

/**
 * Picks the answer to a `get`. Wildcard rules count only if the host's own entries have no answer, so a store usually
 * does not have to read the wildcard.
 */
export function answer(want: Address, request: Request, entries: Entries, now: number): Answer | undefined {
  const own = new Map([...entries].filter(([key]) => !hostOf(key).startsWith('*.')));
  return (
    answerFrom(want, request, own, now) ??
    (own.size < entries.size ? answerFrom(want, request, entries, now) : undefined)
  );
}

/** True if the lookup stops here, because the answer is complete or sets `quit`. */
export function stopsLookup({ complete, fields }: Answer): boolean {
  return complete || isTrue(fields.quit);
}

/** The entry that gave the answer its secret, or would have. */
export function secretSource({ match, completedBy }: Answer): Match {
  return completedBy ?? match;
}

/** The sign-in that has to be refreshed before this answer is given. */
export function dueIn(found: Answer | undefined, now: number): Match | undefined {
  return [found?.match, found?.completedBy].find((match) => match && isDue(match.entry, now));
}

/**
 * The request for the next store after a partial answer. A rule's username carries over, but an expired login's does
 * not.
 */
export function narrowed(want: Address, partial: Answer | undefined): Address {
  const username = partial && !isLogin(partial.match.entry) ? partial.fields.username : undefined;
  return username === undefined ? want : { ...want, username };
}

/** Skips entries that have nothing to send for this request. Otherwise such an entry would hide the logins after it. */
function answerFrom(want: Address, request: Request, entries: Entries, now: number): Answer | undefined {
  for (const match of matches(want, entries)) {
    const own = secretOf(match.entry, request, now);
    if (!Object.keys(fieldsOf(match, own)).length) continue;
    const completedBy = own ? undefined : completion(match, want, request, entries, now);
    const secret = completedBy ? secretOf(completedBy.entry, request, now) : own;
    // Skip a login that has no usable secret. An expired login is the exception: git still needs its username.
    if (match.step.endsWith('login') && !secret && !isExpired(match.entry, now) && !isDue(match.entry, now))
      continue;
    const fields = fieldsOf(match, secret, completedBy);
    const complete =
      'credential' in fields || ('password' in fields && (fields.username ?? want.username) !== undefined);
    return { match, completedBy, fields, complete };
  }
  return undefined;
}

function fieldsOf(match: Match, secret: Entry | undefined, completedBy?: Match): Entry {
  const { protocol, host, path, oauth_refresh_token, quit } = match.entry;
  return definedFields({
    protocol,
    host,
    path,
    username: usernameOf(match) ?? (completedBy && usernameOf(completedBy)),
    ...secret,
    oauth_refresh_token: completedBy?.entry.oauth_refresh_token ?? oauth_refresh_token,
    quit,
  });
}

/**
 * For an entry without a usable secret, finds the same user's entry that has one. That is also where git's `store`
 * saves the password that the user then types.
 */
function completion(
  first: Match,
  want: Address,
  request: Request,
  entries: Entries,
  now: number,
): Match | undefined {
  const { protocol, host, path, quit } = first.entry;
  // A rule that stops or redirects git without naming a user must not pick up somebody's secret.
  if (usernameOf(first) === undefined && (isTrue(quit) || (host ?? protocol) !== undefined)) return undefined;
  const username = usernameOf(first) ?? want.username;
  const isUsers = (match: Match): boolean =>
    username === undefined
      ? match.step === 'newest-login'
      : match.step.includes('user') && usernameOf(match) === username;
  // Git saves under the path that the entry gave it.
  const found = [...new Set([path ?? want.path, want.path])]
    .flatMap((path) => matches({ ...want, username, path }, entries))
    .filter((match) => match.key !== first.key && isUsers(match));
  return (
    found.find(({ entry }) => secretOf(entry, request, now)) ??
    // An expired login can still supply the username and refresh token that the rule lacks.
    (isLogin(first.entry) ? undefined : found.find(({ entry }) => isLogin(entry)))
  );
}

/** The live secret that suits the request. An expired one is held back, since git before 2.40 would use it. */
function secretOf(entry: Entry, request: Request, now: number): Entry | undefined {
  if (isExpired(entry, now)) return undefined;
  const { password, authtype = '', credential } = entry;
  const expiry = expiresAt(entry);
  // Git reads only seconds.
  const password_expiry_utc = expiry ? BigInt(Math.floor(expiry / 1000)).toString() : undefined;
  const ephemeral = can(request, 'authtype') ? entry.ephemeral : undefined;
  if (hasToken(entry) && can(request, 'authtype')) {
    const offered = offeredSchemes(request);
    if (password === undefined || !offered.length || offered.includes(authtype.toLowerCase())) {
      return definedFields({ authtype, credential, ephemeral, password_expiry_utc });
    }
  }
  if (password === undefined) return undefined;
  return isSignIn(entry) && takesOnlyBearer(request)
    ? definedFields({ authtype: 'Bearer', credential: password, password_expiry_utc })
    : definedFields({ password, ephemeral, password_expiry_utc });
}

/** Git sends a password only by a scheme that the server offers. */
function takesOnlyBearer(request: Request): boolean {
  const offered = can(request, 'authtype') ? offeredSchemes(request) : [];
  return offered.includes('bearer') && !offered.includes('basic');
}

/** Stands for any user or path that no key names. */
const OTHER = '\0';

/**
 * Returns every answer that the `get` before this `store` or `erase` could have received, with `undefined` for no
 * answer. Git does not repeat what that `get` asked. It sends the username that was typed, and any protocol or path
 * that an entry substituted, so each possible original request is tried.
 */
export function earlierAnswers(
  want: Address,
  secret: Pick<Request, 'password' | 'credential'>,
  entries: Entries,
  now: number,
): (Answer | undefined)[] {
  const live = [...liveEntries(entries)].map(([key, entry]) => ({ entry, address: parseKey(key) }));
  const renamers = live.filter(
    ({ entry }) => entry.username !== undefined && entry.username === want.username,
  );
  const usernames = new Set([
    want.username,
    undefined,
    OTHER,
    ...renamers.map(({ address }) => address.username),
  ]);
  const before = (part: 'path' | 'protocol', ...any: (string | undefined)[]): Set<string | undefined> => {
    const isSet = live.some(({ entry }) => entry[part] !== undefined && entry[part] === want[part]);
    return new Set([want[part], ...(isSet ? [...any, ...live.map(({ address }) => address[part])] : [])]);
  };
  const passwordOnly = secret.password !== undefined && secret.credential === undefined;
  const request: Request = { capability: passwordOnly ? [] : ['authtype'] };

  const answers: (Answer | undefined)[] = [];
  for (const protocol of before('protocol', 'https', 'http')) {
    for (const path of before('path', undefined, OTHER)) {
      for (const username of usernames) {
        const found = answer({ ...want, protocol, path, username }, request, entries, now);
        const after = { protocol, path, username, ...found?.fields };
        const isUser = want.username === undefined || (after.username ?? want.username) === want.username;
        if (isUser && after.protocol === want.protocol && after.path === want.path) answers.push(found);
      }
    }
  }
  return answers;
}

/**
 * The entries of a store that git only reads, without the fields that change the request. Whoever writes that store
 * could otherwise make git ask its next helper about one host, and send the answer to another.
 */
export function withoutRedirects(entries: Entries): Entries {
  if (![...entries.values()].some(({ protocol, host, path }) => (protocol ?? host ?? path) !== undefined))
    return entries;
  return new Map([...entries].map(([key, { protocol, host, path, ...rest }]) => [key, rest]));
}

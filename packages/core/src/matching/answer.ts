import { isTrue } from '../kit/text';
import type { Entries, Entry } from '../store/backend';
import { definedFields } from '../store/fields';
import { can, offeredSchemes, type Request } from './capabilities';
import { hasToken, isExpired, isLogin } from './entry';
import { type Address, parseKey } from './key';
import { type Match, matches, usernameOf } from './match';
import { liveEntries } from './restorable';

export interface Answer {
  /** The entry that answers. */
  readonly match: Match;
  /** The user's login or rule that gave the secret, where the answering rule had none. */
  readonly completedBy?: Match;
  /** What goes to git. */
  readonly fields: Entry;
  /** Git needs no prompt and no other helper after this. */
  readonly complete: boolean;
}

/** Decides a `get`. An entry that has nothing for this request is passed over, or it would hide a login for good. */
export function answer(want: Address, request: Request, entries: Entries, now: number): Answer | undefined {
  for (const match of matches(want, entries)) {
    const { entry } = match;
    const own = secretOf(entry, request, now);
    if (isLogin(entry) && !own && !isExpired(entry, now)) continue;
    if (!Object.keys(fieldsOf(match, own)).length) continue;

    const completedBy = own || isLogin(entry) ? undefined : completion(match, want, request, entries, now);
    const fields = fieldsOf(
      match,
      completedBy ? secretOf(completedBy.entry, request, now) : own,
      completedBy,
    );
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

/** For a rule without a live secret, the entry in which `store` puts what git then prompts for. */
function completion(
  rule: Match,
  want: Address,
  request: Request,
  entries: Entries,
  now: number,
): Match | undefined {
  const { protocol, host, path, quit } = rule.entry;
  // Such a rule stops git or sends it elsewhere, and names nobody to sign in as.
  if (usernameOf(rule) === undefined && (isTrue(quit) || (host ?? protocol) !== undefined)) return undefined;
  const username = usernameOf(rule) ?? want.username;
  const isUsers = (match: Match): boolean =>
    isLogin(match.entry) ||
    (match.address.username !== undefined &&
      usernameOf(match) === username &&
      [want.host, rule.address.host].includes(match.address.host));
  // Git saves under the path that the rule gave it.
  const found = [...new Set([path ?? want.path, want.path])]
    .flatMap((path) => matches({ ...want, username, path }, entries))
    .filter(isUsers);
  return (
    found.find(({ entry }) => secretOf(entry, request, now)) ?? found.find(({ entry }) => isLogin(entry))
  );
}

/** The live secret that suits the request. An expired one is held back, since git before 2.40 would use it. */
function secretOf(entry: Entry, request: Request, now: number): Entry | undefined {
  if (isExpired(entry, now)) return undefined;
  const { password, authtype = '', credential, password_expiry_utc } = entry;
  const ephemeral = can(request, 'authtype') ? entry.ephemeral : undefined;
  if (hasToken(entry) && can(request, 'authtype')) {
    const offered = offeredSchemes(request);
    if (password === undefined || !offered.length || offered.includes(authtype.toLowerCase())) {
      return definedFields({ authtype, credential, ephemeral, password_expiry_utc });
    }
  }
  return password === undefined ? undefined : definedFields({ password, ephemeral, password_expiry_utc });
}

/**
 * What the `get` before a `store` or an `erase` may have been answered with. Git does not say which user that
 * `get` named: this one (the first answer), none, or one that a rule turns into this one.
 */
export function earlierAnswers(
  want: Address,
  secret: Pick<Request, 'password' | 'credential'>,
  entries: Entries,
  now: number,
): (Answer | undefined)[] {
  const asked = new Set([want.username, undefined]);
  for (const [key, { username }] of liveEntries(entries)) {
    if (username !== undefined && username === want.username) asked.add(parseKey(key).username);
  }
  const passwordOnly = secret.password !== undefined && secret.credential === undefined;
  const request: Request = { capability: passwordOnly ? [] : ['authtype'] };
  return [...asked].map((username) => answer({ ...want, username }, request, entries, now));
}

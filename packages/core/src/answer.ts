import type { Entries, Entry } from './backend';
import { definedFields, hasToken, isExpired, isLogin } from './entry';
import { type Address } from './key';
import { type Match, matches, usernameOf } from './match';
import { can, offeredSchemes, type Request } from './request';

export interface Answer {
  /** The entry that answers. */
  readonly match: Match;
  /** The login that gave the secret, where a rule gave only the username. */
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
    const username = usernameOf(match);
    const own = secretOf(entry, request, now);
    if (isLogin(entry) && !own && !isExpired(entry, now)) continue;

    const completedBy =
      own || username === undefined || isLogin(entry)
        ? undefined
        : loginOf({ ...want, username }, request, entries, now);
    const secret = completedBy ? secretOf(completedBy.entry, request, now) : own;
    const fields = definedFields({
      protocol: entry.protocol,
      host: entry.host,
      path: entry.path,
      username,
      ...secret,
      oauth_refresh_token: completedBy?.entry.oauth_refresh_token ?? entry.oauth_refresh_token,
      quit: entry.quit,
    });
    if (!Object.keys(fields).length) continue;
    const complete =
      'credential' in fields || ('password' in fields && (username ?? want.username) !== undefined);
    return { match, completedBy, fields, complete };
  }
  return undefined;
}

function loginOf(want: Address, request: Request, entries: Entries, now: number): Match | undefined {
  const logins = matches(want, entries).filter(({ entry }) => isLogin(entry));
  return logins.find(({ entry }) => secretOf(entry, request, now)) ?? logins[0];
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

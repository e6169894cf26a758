// Many short-lived tokens are JSON Web Tokens, which contain their own expiry. That is useful because git before 2.40
// and most helpers do not pass an expiry on.
import type { Entry } from '../store/backend';
import { isObject } from '../store/fields';

/** Returns the claims of a token, if it is a JWT. The signature is not checked, since only the server relies on it. */
export function jwtClaims(token = ''): Record<string, unknown> | undefined {
  const payload = /^eyJ[\w-]+\.([\w-]+)\.[\w-]*$/.exec(token)?.[1];
  if (payload === undefined) return undefined;
  try {
    const claims: unknown = JSON.parse(Buffer.from(payload, 'base64url').toString());
    return isObject(claims) ? claims : undefined;
  } catch {
    return undefined;
  }
}

/** The entry with the expiry that its token states, unless it has one already. */
export function withTokenExpiry(entry: Entry): Entry {
  const end = entry.password_expiry_utc === undefined && jwtClaims(entry.password ?? entry.credential)?.exp;
  const seconds = typeof end === 'number' ? Math.floor(end) : 0;
  return seconds > 0 && Number.isSafeInteger(seconds)
    ? { ...entry, password_expiry_utc: String(seconds) }
    : entry;
}

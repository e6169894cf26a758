// Many short-lived tokens are JSON Web Tokens, which say when they end. Git before 2.40 and most helpers do not.
import type { Entry } from '../store/backend';
import { isObject } from '../store/fields';

/** The claims of a token, if it is a JWT. Its signature is the server's business. */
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

import type { Entry } from '../store/backend';
import { plainKey } from '../store/erased-key';
import { SECRET_FIELDS } from '../store/fields';
import { looksLikeToken } from './display';
import { parseKey } from './key';

/** What stands in a secret's place where there is none, or where the username is the token. */
const PLACEHOLDERS = ['', 'x-oauth-basic'];

/** An OAuth app's secret opens nothing without a user's token, and a new sign-in does not replace it. */
const FIELDS = SECRET_FIELDS.filter((name) => name !== '$clientSecret');

/** The values in an entry that give access to a server. */
export function secretsOf(key: string, entry: Entry): string[] {
  const secrets = FIELDS.map((name) => entry[name] ?? '').filter((one) => !PLACEHOLDERS.includes(one));
  const username = entry.username ?? parseKey(plainKey(key)).username ?? '';
  return !secrets.length && looksLikeToken(username) ? [username] : secrets;
}

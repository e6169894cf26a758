import { type Answer, answer } from './answer';
import type { Entries } from './backend';
import { liveEntries } from './erased';
import { type Address, parseKey } from './key';
import type { Request } from './request';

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

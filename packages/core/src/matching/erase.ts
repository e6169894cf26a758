import type { Entries } from '../store/backend';
import { earlierAnswers } from './answer';
import type { Request } from './capabilities';
import { isLogin } from './entry';
import type { Address } from './key';
import { type Match, matches, usernameOf } from './match';

/** Decides an `erase`: the logins and the answering rule that hold what the server turned down. */
export function toErase(want: Address, request: Request, entries: Entries, now: number): Match[] {
  const secrets = (['password', 'credential'] as const).filter((name) => request[name] !== undefined);
  const rejected = (match: Match): boolean =>
    (want.username === undefined || (usernameOf(match) ?? want.username) === want.username) &&
    secrets.every((name) => match.entry[name] === request[name]);
  // Only a secret can show that the `get` named another user, whom this user's logins did not answer.
  const rules = new Map([...entries].filter(([, entry]) => !isLogin(entry)));
  const answering = secrets.length
    ? earlierAnswers(want, request, rules, now).map((found) => found?.completedBy ?? found?.match)
    : [earlierAnswers(want, request, entries, now)[0]?.match];
  const rule = answering.find((match) => match && !isLogin(match.entry) && rejected(match));
  const logins = matches(want, entries).filter((match) => isLogin(match.entry) && rejected(match));
  return rule ? [...logins, rule] : logins;
}

import type { Entries } from './backend';
import { isLogin } from './entry';
import type { Address } from './key';
import { type Match, matches, usernameOf } from './match';
import type { Request } from './request';

/** Decides an `erase`: the logins and the one rule that hold what the server turned down. */
export function toErase(want: Address, request: Request, entries: Entries): Match[] {
  const secrets = (['password', 'credential'] as const).filter((name) => request[name] !== undefined);
  const rejected = (match: Match): boolean =>
    (want.username === undefined || (usernameOf(match) ?? want.username) === want.username) &&
    secrets.every((name) => match.entry[name] === request[name]);
  const all = matches(want, entries);
  // With a secret to compare, the rule that holds it is the one that answered. Without, only the first can be.
  const rule = (secrets.length ? all : all.slice(0, 1)).find(
    (match) => !isLogin(match.entry) && rejected(match),
  );
  return all.filter((match) => match === rule || (isLogin(match.entry) && rejected(match)));
}

import type { Entries } from '../store/backend';
import { answer, earlierAnswers, secretSource } from './answer';
import type { Request } from './capabilities';
import { hasSecret, holdsSecretOf, isLogin } from './entry';
import type { Address } from './key';
import { type Match, matches, usernameOf } from './match';
import { isSignIn } from './sign-in';

/**
 * Picks the entries for an `erase`: the logins that hold the rejected secret, and any rule that would answer with it.
 */
export function toErase(want: Address, request: Request, entries: Entries, now: number): Match[] {
  const holds = ({ entry }: Match): boolean => holdsSecretOf(entry, request);
  const isUsers = (match: Match): boolean =>
    want.username === undefined || (usernameOf(match) ?? want.username) === want.username;
  // A sign-in's token can go out as a bearer token.
  const gave = ({ entry }: Match): boolean =>
    isSignIn(entry) && request.credential !== undefined && entry.password === request.credential;
  const gone = matches(want, entries).filter(
    (match) => isLogin(match.entry) && (gave(match) || (isUsers(match) && holds(match))),
  );
  if ((request.password ?? request.credential) === undefined) {
    const first = answer(want, { capability: ['authtype'] }, entries, now)?.match;
    return first && !isLogin(first.entry) && isUsers(first) ? [...gone, first] : gone;
  }

  // Once an entry is erased, the next matching entry may hold the same secret, so this repeats until none does.
  for (const rest = new Map(entries); ;) {
    const next = earlierAnswers(want, request, rest, now)
      .map((found) => (found && hasSecret(found.fields) ? secretSource(found) : undefined))
      .find((match) => match && holds(match));
    if (!next) return gone;
    if (!gone.some(({ key }) => key === next.key)) gone.push(next);
    rest.delete(next.key);
  }
}

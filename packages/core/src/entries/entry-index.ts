// A lookup tries each of a host's entries. That is too slow for a comparison that asks about each of 10,000 logins.
import type { Entries, Entry } from '../store/backend';
import { isLogin } from './entry';
import { type Address, parseKey } from './key';
import { segmentsOf } from './match';
import { liveEntries } from './restorable';
import { isSignIn } from './sign-in';

/** No username or path holds a NUL. */
const [ANY, NONE] = ['\0any', '\0none'];

/**
 * Indexes one host's entries. The returned function gives a subset that answers `want` exactly as all entries would.
 */
export function indexEntries(entries: Entries): (want: Address) => Entries {
  const buckets = new Map<string, [string, Entry][]>();
  for (const [key, entry] of liveEntries(entries)) {
    const { username = NONE, path } = parseKey(key);
    // A plain login without a path fits no request that has one.
    const leading =
      path === undefined && isLogin(entry) && !isSignIn(entry) ? NONE : segmentsOf(path).join('/');
    // A sign-in may answer for a name that is not its own.
    const users = new Set([isSignIn(entry) ? NONE : username, ANY]);
    for (const name of [...users].flatMap((user) => [`${user}\0${leading}`, `${user}\0${ANY}`]))
      if (!buckets.get(name)?.push([key, entry])) buckets.set(name, [[key, entry]]);
  }

  const candidates = (username: string | undefined, path: string | undefined): [string, Entry][] => {
    const segments = path?.split('/').filter(Boolean);
    const paths = segments
      ? ['', ...segments.map((_, at) => segmentsOf(segments.slice(0, at + 1).join('/')).join('/'))]
      : [ANY];
    const users = username === undefined ? [ANY] : [username, NONE];
    return users.flatMap((user) => paths.flatMap((one) => buckets.get(`${user}\0${one}`) ?? []));
  };

  return (want) => {
    const direct = candidates(want.username, want.path);
    // An entry that substitutes another user or path may take its secret from the entries for that user or path.
    const further = direct
      .filter(
        ([, { username = want.username, path }]) =>
          path !== undefined || (want.username !== undefined && username !== want.username),
      )
      .flatMap(([, { path }]) => [...candidates(undefined, path), ...candidates(undefined, want.path)]);
    return new Map([...direct, ...further]);
  };
}

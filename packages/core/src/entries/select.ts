// Which entries a person means by the name that they typed.
import { InputError, ProblemError } from '../kit/errors';
import { someOf } from '../kit/text';
import { isErasedKey, plainKey } from '../store/erased-key';
import { displayKey, entryName, MASK } from './display';
import { type Address, formatKey, parseKey, portOf } from './key';
import { segmentsOf } from './match';

/**
 * Replaces a masked username with the real one from `keys`. A mask without a digest, as `--json` prints it, works if it
 * matches only one user.
 */
export function unmasked(want: Address, keys: Iterable<string>): Address {
  const { username: masked } = want;
  if (!masked?.startsWith(MASK)) return want;
  const all = [...keys];
  const fitting = all.filter((key) => {
    const named = parseKey(entryName(key));
    return named.username?.startsWith(masked) && fits({ ...want, username: undefined }, named);
  });
  const [username, other] = new Set(fitting.map((key) => parseKey(plainKey(key)).username));
  if (other !== undefined) {
    const names = [...new Set(fitting.map(entryName))].sort();
    throw new InputError(`${formatKey(want)} matches several entries`, {
      reason: 'ambiguous',
      fixes: [`name one of ${someOf(names)}`],
    });
  }
  if (username === undefined) throw noEntry(want, all);
  return { ...want, username };
}

/**
 * Returns the keys that `name` refers to. It tries an exact `entryName` first, then other spellings of the same key,
 * and then keys that only add a protocol or a username.
 */
export function selectKeys(name: string, keys: readonly string[]): string[] {
  const named = keys.filter((key) => entryName(key) === name);
  if (named.length === 1) return named;
  const want = unmasked(parseKey(name), keys);
  const spelled = keys.filter((key) => spelling(parseKey(key)) === spelling(want));
  return spelled.length ? spelled : keys.filter((key) => fits(want, parseKey(key)));
}

function spelling(address: Address): string {
  return formatKey({ ...address, path: segmentsOf(address.path).join('/') || undefined });
}

function fits(want: Address, have: Address): boolean {
  const { protocol = have.protocol, username = have.username } = want;
  return spelling({ ...want, protocol, username, port: portOf(want, protocol) }) === spelling(have);
}

/** The error lists the host's other entries, because the usual cause is a name that is slightly off. */
export function noEntry(want: Address, keys: Iterable<string>): ProblemError {
  const others = [...keys]
    .filter((key) => !isErasedKey(key))
    .sort()
    .map(entryName);
  return new ProblemError('not-found', `there is no entry ${displayKey(formatKey(want))}`, {
    reason: 'no-entry',
    fixes: [
      others.length
        ? `that host has ${someOf(others)}`
        : { say: 'see', run: ['multi', 'list'], onStore: true },
    ],
  });
}

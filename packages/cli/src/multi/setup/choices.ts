// What `multi setup` writes and where, from its flags and the lines that git has already.
import { formatKey, InputError } from '@git-credential-multi/core/internal';
import { allHelpers, helpersFor, isFromRepository, isOurs } from '../../git/helper-lines';
import { runGit } from '../../git/run-git';
import { HELPER_FLAGS } from '../../helper/arguments';
import { DEFAULT_BACKEND, type HelperFlags, type StoreSpec } from '../../stores/spec';
import { parseAddress } from '../entries/address';
import { type Place, replacedAt } from '../lines/point';
import { helperLineOf } from '../lines/reach';

export function placeOf(local: boolean, url: string | undefined): Place {
  if (local && !runGit(['rev-parse', '--git-dir']).ok)
    throw new InputError('--local works only inside a git repository');
  const address = url === undefined ? undefined : parseAddress(url);
  return {
    scope: local ? 'local' : 'global',
    url: address && formatKey({ ...address, protocol: address.protocol ?? 'https' }),
  };
}

/** The flags that the line has, with those that were given. `--agent` and `--no-agent` replace each other. */
export function mergeFlags(old: HelperFlags, parsed: Readonly<Record<string, unknown>>): HelperFlags {
  const given = Object.entries(parsed).filter(([name]) => name in HELPER_FLAGS);
  const opposite = parsed.agent ? 'no-agent' : parsed['no-agent'] ? 'agent' : undefined;
  const merged = Object.fromEntries([...Object.entries(old), ...given]) as HelperFlags;
  // In one order, so that the same flags always make the same line.
  return Object.fromEntries(
    Object.keys(HELPER_FLAGS).flatMap((name) =>
      merged[name] === undefined || name === opposite ? [] : [[name, merged[name]]],
    ),
  );
}

/** The store of the line at this place, else of the user's own general line. A repository's never goes global. */
export function currentSpec(place: Place): StoreSpec {
  const own = allHelpers().filter((helper) => !isFromRepository(helper));
  const helper = replacedAt(place) ?? helpersFor(undefined, own).find(isOurs);
  return helper ? helperLineOf(helper).spec : { backend: DEFAULT_BACKEND, options: {} };
}

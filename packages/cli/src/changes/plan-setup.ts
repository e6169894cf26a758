// What `multi setup` writes and where, from its flags and the lines that git has already.
import { formatKey, InputError } from '@git-credential-multi/core/internal';
import { openStore } from '../stores/open-store';
import { allHelpers, type Helper, helpersFor, isFromRepository, isOurs } from '../git/helper-lines';
import { runGit } from '../git/run-git';
import { HELPER_FLAGS } from '../stores/helper-line';
import {
  DEFAULT_BACKEND,
  type HelperFlags,
  listOf,
  secretVariables,
  specFromWords,
  type StoreSpec,
} from '../stores/spec';
import { parseAddress } from '../../../core/src/entries/address';
import { alsoValue } from './line-text';
import { flagsOf, liveAt, type Place, replacedAt } from '../git/edit-config';
import { alsoIndex, asksStore, helperLineOf, usesStore } from '../git/find-lines';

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
function mergeFlags(old: HelperFlags, parsed: Readonly<Record<string, unknown>>): HelperFlags {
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
function currentSpec(place: Place): StoreSpec {
  const own = allHelpers().filter((helper) => !isFromRepository(helper));
  const helper = replacedAt(place) ?? helpersFor(undefined, own).find(isOurs);
  return helper ? helperLineOf(helper).spec : { backend: DEFAULT_BACKEND, options: {} };
}

/** The line that `setup` is about to write. */
export interface LinePlan {
  readonly spec: StoreSpec;
  readonly flags: HelperFlags;
  /** The line that it replaces. */
  readonly old?: Helper;
  /** The stores that `--also` named this time. */
  readonly also: readonly StoreSpec[];
  /** Other lines for one of those, which go. Git would copy answers between them and the line's own store. */
  readonly absorbed: readonly Helper[];
}

export function planLine(
  place: Place,
  named: StoreSpec | undefined,
  parsed: Readonly<Record<string, unknown>>,
): LinePlan {
  const byId = new Map(
    listOf(parsed.also)
      .map((text) => specFromWords('--also', text))
      .map((spec) => [openStore(spec).id, spec]),
  );
  const lines = liveAt(place);
  const naming = lines.filter((line) => [...byId.keys()].some((id) => usesStore(line, id)));
  // A lone line that writes stays the user's own, unless flags name another store for that.
  const readers =
    named || naming.length < lines.length ? naming : naming.filter((line) => flagsOf(line)['read-only']);
  const kept = lines.find((line) => !readers.includes(line));
  const old = kept ?? readers[0];
  const spec =
    named ??
    (kept ? helperLineOf(kept).spec : old ? { backend: DEFAULT_BACKEND, options: {} } : currentSpec(place));
  if (byId.size && byId.has(openStore(spec).id))
    throw new InputError(
      `--also names ${openStore(spec).id}, which is the line's own store; name another one`,
    );

  // A line whose own store becomes an --also keeps its flags, but for the one that was about that store.
  const { 'read-only': readOnly, ...general } = flagsOf(old);
  const before = kept ? flagsOf(kept) : general;
  const added = [...byId].filter(([id]) => !old || alsoIndex(old, id) < 0).map(([, one]) => alsoValue(one));
  const also = [...listOf(before.also), ...added];
  const flags = mergeFlags(before, { ...parsed, also: also.length ? also : undefined });
  return {
    spec,
    flags,
    old,
    also: [...byId.values()],
    absorbed: readers.filter(({ value }) => value !== old?.value),
  };
}

/**
 * The new store on the line that a service keeps, if the line leaves the agent open. Such a store costs twice what a
 * file does, or a round trip, on each of git's requests. A store that was on the line before has had its offer.
 */
export function slowStore({ spec, flags, old, also }: LinePlan): string | undefined {
  const stores = [spec, ...also];
  if (flags.agent || flags['no-agent'] || process.env.MULTI_NO_AGENT) return undefined;
  if (stores.some((one) => secretVariables(one).length)) return undefined;
  return stores
    .map((one) => openStore(one))
    .find((store) => !store.files && !(old && asksStore(old, store.id)))?.id;
}

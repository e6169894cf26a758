// What `multi setup` writes and where, from its flags and the lines that git has already.
import type { Store } from '@git-credential-multi/core';
import { formatKey, parseAddress, unmasked } from '@git-credential-multi/core/internal/entries';
import { InputError } from '@git-credential-multi/core/internal/kit';
import {
  afterLastReset,
  type ConfigEdit,
  type GitConfig,
  type Helper,
  isFromRepository,
} from '../git/config';
import { isOwnReset, pathOf, replacing } from '../git/edit-config';
import { helpersAt, liveAt, type Place } from '../git/find-lines';
import { canChange } from '../git/git-lock';
import { helperName, isOurs } from '../git/helper-lines';
import { makesTokens } from '../git/known-helpers';
import { setHelperLine } from '../git/place-line';
import { isStoreHelper } from '../git/plaintext-helpers';
import type { App } from '../stores/app';
import { roleOn } from '../stores/chain';
import {
  flagsOf,
  HELPER_FLAGS,
  helperInSource,
  helperLineOf,
  parseHelperLine,
  sourceName,
} from '../stores/helper-line';
import type { OpenStore } from '../stores/open-store';
import {
  DEFAULT_STORE,
  type HelperFlags,
  listOf,
  secretVariables,
  specFromWords,
  type StoreSpec,
  storeWords,
} from '../stores/spec';
import { alsoValue, helperValue, upgraded } from './line-text';

/** The helper's flags as they were typed. */
export type TypedFlags = Readonly<Record<string, unknown>>;

/** The line that `multi setup` is about to write. */
export interface LinePlan {
  readonly store: OpenStore;
  readonly flags: HelperFlags;
  /** The line that it replaces. */
  readonly old?: Helper;
  /** The stores that `--also` named this time. */
  readonly also: readonly OpenStore[];
  /**
   * Separate lines for those stores, which are removed. Git would otherwise copy logins between the two lines' stores.
   */
  readonly absorbed: readonly Helper[];
}

export function placeOf(git: GitConfig, local: boolean, url: string | undefined): Place {
  if (local && !git.settings.some(isFromRepository))
    throw new InputError('--local works only inside a git repository', {
      reason: 'usage',
      fixes: ['change to one', 'leave out --local'],
    });
  const address =
    url === undefined
      ? undefined
      : unmasked(
          parseAddress(url),
          git.credentials.flatMap((one) => one.url ?? []),
        );
  return {
    scope: local ? 'local' : 'global',
    url: address && formatKey({ ...address, protocol: address.protocol ?? 'https' }),
  };
}

export function oppositeOf(flag: string): string {
  return flag.startsWith('no-') ? flag.slice(3) : `no-${flag}`;
}

/** The flags that the line has, with those that were given. A flag and its `--no-` replace each other. */
export function mergeFlags(old: HelperFlags, typed: TypedFlags): HelperFlags {
  const given = Object.entries(typed).filter(([name]) => name in HELPER_FLAGS);
  const isReplaced = (name: string): boolean => !!typed[oppositeOf(name)];
  const merged = Object.fromEntries([...Object.entries(old), ...given]) as HelperFlags;
  // In one order, so that the same flags always make the same line.
  return Object.fromEntries(
    Object.keys(HELPER_FLAGS).flatMap((name) =>
      merged[name] === undefined || isReplaced(name) ? [] : [[name, merged[name]]],
    ),
  );
}

/** The store of the user's own general line. A repository's store never goes global. */
export function generalSpec(git: GitConfig): StoreSpec {
  const general = git.helpers.filter((helper) => helper.url === undefined && !isFromRepository(helper));
  const line = afterLastReset(general).find(isOurs);
  return line ? helperLineOf(line).spec : DEFAULT_STORE;
}

/** Whether this is the line's own store, and not one of its `--also` stores. */
export function isOwnStore(app: App, line: Helper, store: Store): boolean {
  return (roleOn(app, line, store) ?? 'also') !== 'also';
}

function nonEmpty(values: readonly string[]): readonly string[] | undefined {
  return values.length ? values : undefined;
}

/** The source with exactly this name. If there is none, the sources whose helper has this short name. */
function sourcesNamed(name: string, sources: readonly string[]): readonly string[] {
  if (sources.includes(name)) return [name];
  return sources.filter((one) => sourceName(helperName({ value: helperInSource(one) ?? '' })) === name);
}

/** The line's sources, with those of `--source` and without those of `--drop-source`. */
function sourcesFor(before: HelperFlags, typed: TypedFlags): readonly string[] | undefined {
  const dropped = listOf(typed['drop-source']);
  const all = [...new Set([...listOf(before.source), ...listOf(typed.source)])];
  const going = dropped.map((name) => sourcesNamed(name, all));
  if (going.some(({ length }) => !length))
    throw new InputError('--drop-source names a source that this line does not have', {
      fixes: [{ say: 'to see its sources, run', run: ['multi', 'doctor'] }],
    });
  return nonEmpty(all.filter((name) => !going.flat().includes(name)));
}

export function planLine(app: App, place: Place, named: StoreSpec | undefined, typed: TypedFlags): LinePlan {
  const opened = listOf(typed.also).map((text) =>
    app.open(specFromWords('--also', text), { readOnly: true }),
  );
  const also = [...new Map(opened.map((one) => [one.id, one])).values()];
  // An empty line under an includeIf hides the user's line in this repository, but that line still serves the others.
  const here = liveAt(app.git, place);
  const lines = here.length ? here : liveAt(app.git.outside(), place);
  const naming = lines.filter((line) => also.some((one) => isOwnStore(app, line, one)));
  // If --also names the store of the only writable line, that line stays as it is, unless flags name a new store to
  // write to.
  const readers =
    named || naming.length < lines.length ? naming : naming.filter((line) => flagsOf(line)['read-only']);
  const kept = lines.find((line) => !readers.includes(line));
  const old = kept ?? readers[0];
  const spec = named ?? (kept ? helperLineOf(kept).spec : old ? DEFAULT_STORE : generalSpec(app.git));

  // When a line's own store becomes an --also store, the line keeps its flags, except --read-only, which was about that
  // store.
  const { 'read-only': wasReadOnly, ...general } = flagsOf(old);
  const before = kept ? flagsOf(kept) : general;
  const added = also
    .filter((one) => !old || roleOn(app, old, one) !== 'also')
    .map((one) => alsoValue(one.spec));
  const allAlso = [...listOf(before.also), ...added];
  const flags = mergeFlags(before, { ...typed, also: nonEmpty(allAlso), source: sourcesFor(before, typed) });

  // The flags are read as the helper will read them, so that a bad value is refused before it is written.
  const { policy, agent } = parseHelperLine(storeWords(spec, flags));
  const store = app.open(spec, { readOnly: policy.readOnly, agent });
  if (also.some(({ id }) => id === store.id))
    throw new InputError(`--also names ${store.id}, which is the line's own store`, {
      fixes: ['name another one'],
    });
  return { store, flags, old, also, absorbed: readers.filter((line) => line !== old) };
}

/** Our other lines at a place that still depend on PATH. With no URL, those for any URL too. */
export function outdatedLines(git: GitConfig, place: Place, { old, absorbed }: LinePlan): Helper[] {
  const helpers = place.url
    ? helpersAt(git, place)
    : git.helpers.filter(({ scope }) => scope === place.scope);
  return helpers.filter(
    (one) =>
      one !== old && !absorbed.includes(one) && upgraded(one.value) !== one.value && canChange(pathOf(one)),
  );
}

export function lineEdits(git: GitConfig, place: Place, line: LinePlan): ConfigEdit[] {
  return [
    ...setHelperLine(git, place, helperValue(line.store.spec, line.flags), line.old),
    ...line.absorbed.map((helper) => ({ remove: helper })),
    ...outdatedLines(git, place, line).flatMap((helper) => replacing(helper, upgraded(helper.value))),
  ];
}

/** The planned line, in a config that has it. */
export function writtenLine(git: GitConfig, place: Place, { store, flags }: LinePlan): Helper | undefined {
  const value = helperValue(store.spec, flags);
  return helpersAt(git, place).findLast((one) => one.value === value);
}

/**
 * The slow store for which setup should offer the agent. There is none if the user has already decided about the agent,
 * or if the store was on the line before, since the offer was made then.
 */
export function slowStore(app: App, { store, flags, old, also }: LinePlan): OpenStore | undefined {
  const stores = [store, ...also];
  if (flags.agent || flags['no-agent'] || process.env.MULTI_NO_AGENT) return undefined;
  if (stores.some(({ spec }) => secretVariables(spec).length)) return undefined;
  return stores.find((one) => one.traits.slow && !(old && roleOn(app, old, one)));
}

/** Whether a line that is set up at a terminal gets `--sign-in`. A helper that makes tokens has a sign-in of its own. */
export function suitsSignIn(git: GitConfig, { flags }: LinePlan): boolean {
  return !flags['no-sign-in'] && !flags['read-only'] && !git.helpers.some(makesTokens);
}

/**
 * The lines that `setup --undo` removes: ours, and the empty `helper =` that --take-over or a migration added for them.
 */
export function linesToUndo(git: GitConfig, place: Place): Helper[] {
  const helpers = helpersAt(git, place);
  const ours = helpers.filter(isOurs);
  const [first] = helpers;
  // --take-over adds an empty line to turn off the system's store helper. `migrate --switch --host` adds one so that
  // only our line serves that host.
  const isForOurs = place.url
    ? helpers.length === ours.length + 1
    : git.helpers.some((one) => one.scope === 'system' && isStoreHelper(one));
  return ours.length && first && !first.value && isForOurs && isOwnReset(git, first)
    ? [first, ...ours]
    : ours;
}

// Plans `multi setup --take-over`: which plaintext logins to import, which files to delete, and which lines of git's
// `store` helper to remove. Nothing is changed here.
import { existsSync } from 'node:fs';
import { sep } from 'node:path';
import {
  displayKey,
  formatKey,
  type Incoming,
  parseKey,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import type { Found } from '@git-credential-multi/core/internal/formats';
import { ProblemError, realPath, sameEntry } from '@git-credential-multi/core/internal/kit';
import { type ConfigEdit, type GitConfig, type Helper, isFromRepository } from '../git/config';
import { newSetting, settingBeside } from '../git/edit-config';
import { GLOBAL, helpersByPattern, isWithinHost, type Place, setupCommand } from '../git/find-lines';
import { settingOf } from '../git/helper-lines';
import { takeTurn } from '../git/place-line';
import {
  isStoreHelper,
  type PlaintextHelper,
  plaintextHelpers,
  readsFile,
  usualStoreFiles,
} from '../git/plaintext-helpers';
import { workTree } from '../git/run-git';
import { covers, sampleOf } from '../git/url-match';
import type { App } from '../stores/app';
import { roleOn } from '../stores/chain';
import type { OpenStore } from '../stores/open-store';
import { openForCopy } from './batches';
import { type Copy, itemsTo, planCopy } from './copy';
import { whyKeep } from './plaintext-files';
import { dropSourceEdits, managerPlaintext, plaintextSources } from './plaintext-sources';
import type { Plan } from './plan';
import type { Arrivals } from './plan-switch';
import { keyFilter } from './sample-urls';
import { discoverPlaintext } from './sources/discovery';
import { type ImportSource, mergeSources } from './sources/source';

export interface OfferedFile {
  readonly source: ImportSource;
  /** Says what else needs the file. Such a file is kept on purpose. */
  readonly needed?: string;
  /** Why the file cannot be deleted, though it should be. */
  readonly flaw?: string;
  /** Its logins for which the store has another secret. */
  readonly conflicts: readonly Found[];
  /** Whether the file is read by one of the `store` lines that our line replaces. */
  readonly hasLine: boolean;
}

export interface TakeOver {
  readonly place: Place;
  readonly copy: Copy;
  readonly files: readonly OfferedFile[];
  /** The `store` lines to remove. */
  readonly helpers: readonly Helper[];
  /** Whether our line moves ahead of another program's helper, to where those lines were. */
  readonly movesLine: boolean;
  readonly plan: Plan;
}

/**
 * `lineEdits` are the edits that will put our line at the place, unless it is there already. `arrivals` are the logins
 * of a switch that the same plan carries out.
 */
export async function planTakeOver(
  app: App,
  lineEdits: readonly ConfigEdit[],
  place: Place,
  chosen: OpenStore,
  arrivals?: Arrivals,
): Promise<TakeOver> {
  const store = openForCopy(app, chosen);
  const now = Date.now();
  const withLine = app.git.with(lineEdits);
  // One repository's settings must not hide the user's own lines from a take-over that is meant for all.
  const git = isFromRepository(place) ? withLine : withLine.outside();
  const writesStore = (helper: Helper): boolean => roleOn(app, helper, store) === 'own';
  const all = plaintextHelpers(withLine);
  const replaced = all.filter((one) => standsInFor(one, place, git, writesStore));
  const staying = all.filter((one) => !replaced.includes(one));

  const isWanted = keyFilter(place.url);
  const sourced = plaintextSources(git, place);
  const owners = [...replaced, ...sourced];
  const read = [
    ...(await discoverPlaintext(
      git,
      owners.flatMap(({ files }) => files),
      now,
    )),
    ...(await managerPlaintext(git, place, now)),
  ];
  const readersOf = (source: ImportSource, among: readonly PlaintextHelper[]): PlaintextHelper[] =>
    among.filter((one) => readsFile(one, source.name));
  // A file that only a remaining line reads is not imported, so that its logins stay limited to that line's
  // repositories or URLs.
  const isOffered = (source: ImportSource): boolean => {
    if (readersOf(source, replaced).length) return true;
    if (readersOf(source, sourced).length && !readersOf(source, staying).length) return true;
    if (isFromRepository(place) || (place.url && !source.found.some(({ key }) => isWanted(key))))
      return false;
    const readers = readersOf(source, staying);
    return !readers.length || readers.some((one) => one.place === GLOBAL);
  };
  const { sources, incoming } = mergeSources(read.filter(isOffered));

  // Keep git's order: an imported login ranks above the store's own only if git asked its file first. On a line for one
  // repository, path or user, git is given the username instead, because other lines may share the store.
  const asksFirst = ({ helper }: PlaintextHelper): boolean =>
    !git.helpers
      .slice(0, git.helpers.indexOf(helper))
      .some((one) => writesStore(one) && covers(one.url, helper.url));
  const ahead = new Set(
    sources.flatMap((source) =>
      !isWithinHost(place) && readersOf(source, all).some(asksFirst) ? source.found : [],
    ),
  );
  const arriving = new Map(arrivals?.incoming.map((one) => [one.key, one]));
  const wanted = incoming
    .filter(({ key }) => isWanted(key) && !arriving.has(key))
    .map((one) => ({ ...one, behind: one.foreign && !ahead.has(one) }));
  const copy = await planCopy([...arriving.values(), ...wanted], store, {
    onConflict: arrivals?.onConflict ?? 'skip',
    now,
  });
  if (isWithinHost(place) && git.helpers.filter(writesStore).length > 1)
    await refuseMixing(git, place, wanted, staying, now);

  const whoNeeds = (source: ImportSource): string | undefined => {
    if (source.format === 'netrc') return 'curl and other programs read it';
    const [reader] = readersOf(source, staying);
    if (reader) return `the store helper (${settingOf(reader.helper)}) still reads it`;
    const other = source.found.find(({ key }) => !isWanted(key));
    if (other) return `it also holds ${displayKey(other.key)}`;
    const isPrivate = readersOf(source, owners).length > 0 && isPrivateTo(place, realPath(source.name));
    return isWithinHost(place) && !isPrivate ? 'other repositories may read it' : undefined;
  };
  const skipped = new Set(itemsTo(copy, 'skip').map(({ key }) => key));
  const files = sources.map((source): OfferedFile => {
    const needed = whoNeeds(source);
    const conflicts = source.found.filter(
      ({ key, entry }) => skipped.has(key) || !sameEntry(arriving.get(key)?.entry ?? entry, entry),
    );
    return {
      source,
      needed,
      flaw: needed ? undefined : whyKeep(source),
      conflicts,
      hasLine: readersOf(source, replaced).length > 0,
    };
  });

  // Git still gets a login from a file that has a conflict, so that file's lines stay.
  const going = replaced.filter(
    (one) => !files.some(({ source, conflicts }) => conflicts.length && readsFile(one, source.name)),
  );
  // An empty `helper =` turns off all of the system config's helpers, so it is added only if all its `store` lines may
  // go.
  const dropsSystem = all.every((one) => one.helper.scope !== 'system' || going.includes(one));
  const helpers = going.map(({ helper }) => helper).filter(({ scope }) => scope !== 'system' || dropsSystem);
  const moves = takeTurn(git, helpers, writesStore);
  const isGone = (path: string): boolean =>
    !existsSync(path) ||
    files.some((file) => isDeleted(file) && realPath(file.source.name) === realPath(path));
  const emptied = sourced.filter((one) => one.files.every(isGone)).map(({ helper }) => helper.value);
  const plan: Plan = {
    write: copy.write,
    config: [...moves, ...(helpers.length && isWithinHost(place) ? usernameEdits(git, place, wanted) : [])],
    files: files.map((file) => ({ source: file.source, isDeleted: isDeleted(file) })),
    lastConfig: [
      ...removalEdits(git.with(moves), helpers),
      ...dropSourceEdits(git.with(moves), place, emptied),
    ],
    answers: 'keep',
  };
  return { place, copy, files, helpers, movesLine: moves.length > 0, plan };
}

export function isDeleted({ needed, flaw, conflicts }: OfferedFile): boolean {
  return !needed && !flaw && !conflicts.length;
}

/**
 * Whether our line can replace this `store` line. The line must be within the scope being set up, and wherever git asks
 * it, git must also ask our store or a host's own helper.
 */
function standsInFor(
  { helper, place: needed, byHand }: PlaintextHelper,
  place: Place,
  git: GitConfig,
  writesStore: (helper: Helper) => boolean,
): boolean {
  const inScope = isFromRepository(place)
    ? isFromRepository(helper)
    : !isFromRepository(needed) && !isFromRepository(helper);
  const inReach = place.url === undefined ? needed.url === undefined : covers(place.url, helper.url);
  // The system's line can only be turned off for all URLs, so a setup for one URL leaves it alone.
  if (byHand || !inScope || !inReach || (helper.scope === 'system' && place.url !== undefined)) return false;
  return [...helpersByPattern(git)].every(
    ([url, asked]) =>
      !asked.includes(helper) ||
      asked.some(writesStore) ||
      (url !== helper.url && !asked.every(isStoreHelper)),
  );
}

/** Whether a file can only be in use by the lines for one repository, path or user. */
function isPrivateTo(place: Place, file: string): boolean {
  if (usualStoreFiles().map(realPath).includes(file)) return false;
  const top = isFromRepository(place) ? workTree() : undefined;
  return !isFromRepository(place) || (top !== undefined && file.startsWith(realPath(top) + sep));
}

/**
 * Refuses to import if another plaintext file has a different secret under the same key. Git saves each login that it
 * uses in every helper, so the two secrets would keep overwriting each other in the store.
 */
async function refuseMixing(
  git: GitConfig,
  place: Place,
  wanted: readonly Incoming[],
  staying: readonly PlaintextHelper[],
  now: number,
): Promise<void> {
  const entries = new Map(wanted.map(({ key, entry }) => [key, entry]));
  const others = await discoverPlaintext(
    git,
    staying.flatMap(({ files }) => files),
    now,
  );
  const clash = others
    .filter(({ name }) => staying.some((one) => readsFile(one, name)))
    .flatMap(({ found }) => found)
    .find(({ key, entry }) => entries.has(key) && !sameEntry(entries.get(key), entry));
  if (clash)
    throw new ProblemError(
      'failed',
      `nothing was changed: another plaintext file has a different secret for ${displayKey(clash.key)}, and one store cannot keep both`,
      {
        reason: 'two-accounts',
        fixes: [
          {
            say: 'to keep this account in a separate store, run',
            run: setupCommand(place, '--take-over', '--file', '~/second-account.json.enc'),
          },
        ],
      },
    );
}

/**
 * A separate file kept this path's or repository's account apart. In a shared store, `credential.username` must do
 * that.
 */
function usernameEdits(git: GitConfig, place: Place, logins: readonly Incoming[]): ConfigEdit[] {
  // A site's first login is the one that answers. The list is reversed so that the first one ends up in the map.
  const firsts = new Map(
    logins
      .toReversed()
      .map(({ key }) => parseKey(key))
      .map((one) => [place.url ?? formatKey(siteOf(one)), one.username]),
  );
  return [...firsts].flatMap(([url, value]) =>
    value && git.forUrl(sampleOf(url)).request.username === undefined
      ? { add: newSetting(git, place, { url, name: 'username', value }) }
      : [],
  );
}

/**
 * The system config belongs to all users, so it is not edited. An empty `helper =` in this user's config turns its line
 * off.
 */
function removalEdits(git: GitConfig, helpers: readonly Helper[]): ConfigEdit[] {
  const own = helpers.filter(({ scope }) => scope !== 'system');
  const first = git.everywhere.find(({ scope }) => scope === 'global');
  const reset =
    first && own.length < helpers.length
      ? [{ add: settingBeside(first, { name: 'helper', value: '' }), before: first }]
      : [];
  return [...reset, ...own.map((helper) => ({ remove: helper }))];
}

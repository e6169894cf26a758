// What the switch from git's earlier helpers would import and change. Nothing is changed here.
import type { Entries, Entry } from '@git-credential-multi/core';
import {
  type Address,
  canRefresh,
  defaultEntry,
  formatKey,
  hostOf,
  type Incoming,
  isChosen,
  isExpired,
  matches,
  type OnConflict,
  parseKey,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { isAmong } from '@git-credential-multi/core/internal/formats';
import { errorOf, explaining } from '@git-credential-multi/core/internal/kit';
import { type ConfigEdit, type GitConfig, type Helper, isFromRepository } from '../git/config';
import { conditionsOf } from '../git/config-includes';
import { earlierHelpers, managerSiteEdits, switchEdits } from '../git/earlier-helpers';
import { helpersAt, isWithinHost, type Place } from '../git/find-lines';
import { isManager } from '../git/known-helpers';
import { plaintextHelpers } from '../git/plaintext-helpers';
import { alsoRecords } from '../stores/also-records';
import type { App } from '../stores/app';
import { sourceName } from '../stores/helper-line';
import type { OpenStore } from '../stores/open-store';
import { type HelperFlags, listOf } from '../stores/spec';
import { configDir } from '../system/folders';
import { entriesToCopy, openForCopy, readInBatches, readStore } from './batches';
import { readerNames } from './consent';
import { lineEdits, type LinePlan, mergeFlags, writtenLine } from './plan-setup';
import { keyFilter } from './sample-urls';
import { type EarlierLogins, type Listing, listHelper, loginsInOrder } from './sources/earlier-logins';

/** The logins to copy into the store, and what to do when the store already has a different secret. */
export interface Arrivals {
  readonly incoming: readonly Incoming[];
  readonly onConflict: (item: Incoming, held: readonly Entry[]) => OnConflict;
}

export interface Switch extends Arrivals {
  /** Our line, with a `--source` for each helper that it replaces. */
  readonly line: LinePlan;
  /** The replaced helpers, and what each holds. It is empty if setup only adds our line. */
  readonly listings: readonly Listing[];
  /** The logins that git gets from those helpers, as far as they can be listed. */
  readonly logins?: EarlierLogins['logins'];
  readonly gap?: EarlierLogins['gap'];
  /** Why the listed logins are not copied now, if they are not. */
  readonly notCopied?: 'narrow' | 'shared';
  /** The sites that stay with Git Credential Manager. */
  readonly managerSites: readonly string[];
  /** All the edits to git's config, those that write our line included. */
  readonly config: readonly ConfigEdit[];
}

/** Only writes the line, as for --keep-helpers. */
export function withoutSwitch(git: GitConfig, place: Place, line: LinePlan): Switch {
  return {
    incoming: [],
    onConflict: () => 'skip',
    line,
    listings: [],
    managerSites: [],
    config: lineEdits(git, place, line),
  };
}

/** With `takeOver`, the lines of git's `store` helper that a take-over removes do not become sources. */
export async function planSwitch(
  app: App,
  place: Place,
  planned: LinePlan,
  takeOver: boolean,
): Promise<Switch> {
  const { git } = app;
  if (!canStandIn(planned.old, planned.flags)) return withoutSwitch(git, place, planned);
  const earlier = earlierHelpers(git, place);
  const keepers = earlier.filter((one) => !(takeOver && isRemovable(git, place, one)));
  const switched = withLineInPlace(git, place, planned, keepers);
  if (!keepers.length) return switched;
  // A line for one repository, path or user keeps an account apart, so it takes only the logins that git uses there.
  if (isWithinHost(place))
    return { ...switched, listings: keepers.map((helper) => ({ helper })), notCopied: 'narrow' };

  const now = Date.now();
  const store = openForCopy(app, planned.store);
  const listings: Listing[] = [];
  for (const helper of distinct(earlier)) listings.push(await listHelper(git, helper, now));
  const isAskedFirst = (helper: Helper): boolean =>
    !planned.old || git.everywhere.indexOf(helper) < git.everywhere.indexOf(planned.old);
  const hidesStore = listings.some(({ helper, sources }) => !sources && isAskedFirst(helper));
  const stored = hidesStore ? entriesToCopy(await readStore(store), now) : [];
  const { logins, signIns, gap } = await loginsInOrder(listings, stored, keyFilter(place.url));
  if (gap && takeOver)
    throw errorOf({
      ...explaining("nothing was changed, since git's logins cannot be compared", gap),
      code: 'failed',
      fixes: ['unlock that helper and try again', 'pass --keep-helpers'],
    });
  const sites = [...signIns.map(siteOf), ...entraSites(git, place)];

  const hosts = [...new Set([...logins.map(({ key }) => hostOf(key)), ...sites.map(({ host }) => host)])];
  const held = await readInBatches(store, hosts, 'comparing');
  const hasChosen = (site: Address): boolean =>
    isChosen(defaultEntry(site, held.get(site.host) ?? new Map(), now)?.entry ?? {}, now);
  const result = {
    ...withManagerSites(
      git,
      place,
      switched,
      keepers.find(isManager),
      sites.filter((site) => !hasChosen(site)),
    ),
    listings: listings.filter(({ helper }) => keepers.includes(helper)),
    logins,
    gap,
  };
  if (await isSharedStore(store, hosts)) return { ...result, notCopied: 'shared' };

  // Skip the sites that stay with Git Credential Manager, where a copy would go stale.
  const elsewhere = result.managerSites.map(parseKey);
  const wanted = logins.filter(
    (one) =>
      !isAmong(one.key, elsewhere) && !isTokenOfSignIn(one, held.get(hostOf(one.key))) && !isFromAlso(one),
  );
  // A login keeps its turn: it goes ahead of the store's own only if git has got it first. What the user saved on
  // purpose goes first all the same.
  const first = new Set(wanted.filter(({ helper, entry }) => isAskedFirst(helper) && !isExpired(entry, now)));
  const replacing = new Set(
    [...first].filter(({ helper }) => keepers.includes(helper)).map(({ key }) => key),
  );
  return {
    ...result,
    incoming: wanted.map((one) => ({ ...one, behind: !first.has(one) || hasChosen(parseKey(one.key)) })),
    onConflict: ({ key }, entries) =>
      replacing.has(key) && !entries.some((entry) => isChosen(entry, now)) ? 'overwrite' : 'skip',
  };
}

/**
 * Git saves every answer in all helpers. So an earlier helper's login may only be a token from our own OAuth sign-in.
 */
function isTokenOfSignIn({ key }: Incoming, held: Entries = new Map()): boolean {
  return matches(parseKey(key), held).some(({ entry }) => canRefresh(entry));
}

/** Git has also given the other helpers each secret of an `--also` store. */
function isFromAlso({ key, entry }: Incoming): boolean {
  return alsoRecords(configDir()).has(hostOf(key), { username: parseKey(key).username, ...entry });
}

/**
 * A read-only line cannot replace a helper that saves logins, and a line under an `includeIf` cannot replace a general
 * one.
 */
export function canStandIn(line: Helper | undefined, flags: HelperFlags): boolean {
  return !flags['read-only'] && !(line && conditionsOf(line).length);
}

function withLineInPlace(
  git: GitConfig,
  place: Place,
  planned: LinePlan,
  keepers: readonly Helper[],
): Switch {
  const source = [
    ...new Set([...keepers.map(({ value }) => sourceName(value)), ...listOf(planned.flags.source)]),
  ];
  const line = { ...planned, flags: mergeFlags(planned.flags, source.length ? { source } : {}) };
  const plain = withoutSwitch(git, place, line);
  const edited = git.with(plain.config);
  const written = writtenLine(edited, place, line);
  return {
    ...plain,
    config: [...plain.config, ...(written ? switchEdits(edited, place, written, keepers) : [])],
  };
}

function withManagerSites(
  git: GitConfig,
  place: Place,
  switched: Switch,
  manager: Helper | undefined,
  sites: readonly Address[],
): Switch {
  const written = writtenLine(git.with(switched.config), place, switched.line);
  if (!manager || !written) return switched;
  const [config, managerSites] = [[...switched.config], [] as string[]];
  for (const site of new Set(sites.map(formatKey))) {
    const edits = managerSiteEdits(git.with(config), place, written, site, manager.value);
    config.push(...edits);
    if (edits.length) managerSites.push(site);
  }
  return { ...switched, config, managerSites };
}

function isRemovable(git: GitConfig, place: Place, helper: Helper): boolean {
  const isGeneral = !isFromRepository(place) && place.url === undefined;
  const isInReach = helpersAt(git, place).includes(helper) || (isGeneral && helper.scope === 'system');
  return isInReach && plaintextHelpers(git).some((one) => one.helper === helper && !one.byHand);
}

function distinct(helpers: readonly Helper[]): Helper[] {
  return helpers.filter((one, at) => helpers.findIndex(({ value }) => value === one.value) === at);
}

/** Git Credential Manager keeps an Entra sign-in outside its store, and notes the organisation in git's config. */
function entraSites(git: GitConfig, place: Place): Address[] {
  const site = 'https://dev.azure.com';
  const isUsed = git.credentials.some(({ url }) => url?.startsWith('azrepos:org/'));
  return isUsed && keyFilter(place.url)(site) ? [parseKey(site)] : [];
}

/** Whether other people can read the store. Setup does not copy personal logins into such a store all at once. */
async function isSharedStore(store: OpenStore, hosts: readonly string[]): Promise<boolean> {
  return store.traits.shared || (hosts.length > 0 && (await readerNames(store, hosts)).length > 0);
}

// What the switch from git's earlier helpers would import and change. Nothing is changed here.
import type { Entry } from '@git-credential-multi/core';
import {
  type Address,
  defaultEntry,
  formatKey,
  hostOf,
  type Incoming,
  isChosen,
  type OnConflict,
  parseKey,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { type ConfigEdit, type GitConfig, type Helper, isFromRepository } from '../git/config';
import { earlierHelpers, managerSiteEdits, switchEdits } from '../git/earlier-helpers';
import { helpersAt, isWithinHost, type Place } from '../git/find-lines';
import { isManager } from '../git/known-helpers';
import { plaintextHelpers } from '../git/plaintext-helpers';
import type { App } from '../stores/app';
import { sourceName } from '../stores/helper-line';
import type { OpenStore } from '../stores/open-store';
import { listOf } from '../stores/spec';
import { openForCopy, readInBatches } from './batches';
import { readerNames } from './consent';
import { lineEdits, type LinePlan, mergeFlags, writtenLine } from './plan-setup';
import { keyFilter } from './sample-urls';
import { type Listing, listHelper, loginsInOrder } from './sources/earlier-logins';

/** Logins on their way into the store, and what happens where it has another secret. */
export interface Arrivals {
  readonly incoming: readonly Incoming[];
  readonly onConflict: (item: Incoming, held: readonly Entry[]) => OnConflict;
}

export interface Switch extends Arrivals {
  /** Our line, with a source for each helper that it stands in for. */
  readonly line: LinePlan;
  /** Those helpers. There are none if the line is only written. */
  readonly listings: readonly Listing[];
  /** Why the listed logins are not copied now, if they are not. */
  readonly notCopied?: 'narrow' | 'shared';
  /** The sites that stay with Git Credential Manager. */
  readonly managerSites: readonly string[];
  /** All the edits to git's config, those that write our line included. */
  readonly config: readonly ConfigEdit[];
}

const NO_ARRIVALS: Arrivals = { incoming: [], onConflict: () => 'skip' };

/** Only writes the line, as for --keep-helpers. */
export function withoutSwitch(git: GitConfig, place: Place, line: LinePlan): Switch {
  return { ...NO_ARRIVALS, line, listings: [], managerSites: [], config: lineEdits(git, place, line) };
}

/** With `takeOver`, the lines of git's `store` helper that a take-over removes do not become sources. */
export async function planSwitch(
  app: App,
  place: Place,
  planned: LinePlan,
  takeOver: boolean,
): Promise<Switch> {
  const { git } = app;
  const earlier = earlierHelpers(git, place);
  const removed = takeOver ? earlier.filter((one) => isRemovable(git, place, one)) : [];
  const keepers = earlier.filter((one) => !removed.includes(one));
  const sources = [
    ...new Set([...keepers.map(({ value }) => sourceName(value)), ...listOf(planned.flags.source)]),
  ];
  const line = { ...planned, flags: mergeFlags(planned.flags, sources.length ? { source: sources } : {}) };

  const config = lineEdits(git, place, line);
  const ourLine = (): Helper | undefined => writtenLine(git.with(config), place, line);
  const written = ourLine();
  if (written) config.push(...switchEdits(git.with(config), place, written, keepers));
  if (!keepers.length) return { ...withoutSwitch(git, place, line), config };

  const now = Date.now();
  const listings: Listing[] = [];
  // A line for one repository, path or user keeps an account apart, so it takes only the logins that git uses there.
  if (isWithinHost(place))
    return {
      ...NO_ARRIVALS,
      line,
      listings: keepers.map((helper) => ({ helper })),
      notCopied: 'narrow',
      managerSites: [],
      config,
    };
  for (const helper of distinct(earlier)) listings.push(await listHelper(git, helper, now));
  const { logins, signIns } = await loginsInOrder(listings, keyFilter(place.url));
  const sites = [...signIns.map(siteOf), ...entraSites(git, place)];

  const store = openForCopy(app, line.store);
  const hosts = [...new Set([...logins.map(({ key }) => hostOf(key)), ...sites.map(({ host }) => host)])];
  const held = await readInBatches(store, hosts, 'comparing');
  const hasChosen = (site: Address): boolean =>
    isChosen(defaultEntry(site, held.get(site.host) ?? new Map(), now)?.entry ?? {}, now);

  const manager = keepers.find(isManager);
  const managerSites = [...new Set(sites.filter((site) => !hasChosen(site)).map(formatKey))].filter(
    (site) => {
      const current = ourLine();
      const edits =
        manager && current ? managerSiteEdits(git.with(config), place, current, site, manager.value) : [];
      config.push(...edits);
      return edits.length > 0;
    },
  );

  // A login keeps its turn: it goes ahead of the store's own only if git has asked its helper first. What the user
  // saved on purpose goes first all the same.
  const isAskedFirst = (helper: Helper): boolean =>
    !line.old || git.everywhere.indexOf(helper) < git.everywhere.indexOf(line.old);
  const incoming = logins.map((one) => ({
    ...one,
    behind: !isAskedFirst(one.helper) || hasChosen(parseKey(one.key)),
  }));
  const replacing = new Set(
    logins.filter(({ helper }) => isAskedFirst(helper) && !removed.includes(helper)).map(({ key }) => key),
  );
  const isShared = await isSharedStore(store, hosts);
  return {
    line,
    listings: listings.filter(({ helper }) => keepers.includes(helper)),
    notCopied: isShared ? 'shared' : undefined,
    incoming: isShared ? [] : incoming,
    onConflict: ({ key }, entries) =>
      replacing.has(key) && !entries.some((entry) => isChosen(entry, now)) ? 'overwrite' : 'skip',
    managerSites,
    config,
  };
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

/** Personal logins do not go in bulk to where other people can read them. */
async function isSharedStore(store: OpenStore, hosts: readonly string[]): Promise<boolean> {
  return store.traits.shared || (hosts.length > 0 && (await readerNames(store, hosts)).length > 0);
}

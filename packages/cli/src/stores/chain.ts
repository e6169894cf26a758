// Turns git's helper lines into the stores that git asks, in git's order.
import type { Store } from '@git-credential-multi/core';
import { type Address, DEFAULT_KEEP_DAYS, MASK, unmasked } from '@git-credential-multi/core/internal/entries';
import { explaining, messageOf, type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import { type Link, lookUp, type Role } from '@git-credential-multi/core/internal/request';
import { type Helper, isFromRepository, isHelper } from '../git/config';
import { liveLines, primaryLine } from '../git/find-lines';
import { isOurs, settingOf } from '../git/helper-lines';
import type { App } from './app';
import { helperLineOf, parseLineOf } from './helper-line';
import { assertPresent, type OpenStore } from './open-store';
import { DEFAULT_STORE, type StoreSpec } from './spec';

/** A store in its place on a helper line. `resolve` takes a list of these. */
export interface ConfiguredStore extends Link {
  readonly store: OpenStore;
  /** The helper line that names the store. It is missing if flags named the store. */
  readonly helper?: Helper;
}

/** The store that a command works on. */
export interface ChosenStore extends ConfiguredStore {
  /** How long a replaced secret stays restorable: as long as git's helper line for this store says. */
  readonly keepDays: number;
  /** Flags named the store, so the command ignores git's other stores. */
  readonly isNamed: boolean;
}

export function configuredStore(store: OpenStore, role: Role, helper?: Helper): ConfiguredStore {
  return {
    store,
    role,
    helper,
    async read(want, enough) {
      if (role === 'also') assertPresent(store);
      return lookUp(store, want, enough);
    },
  };
}

/** The stores of our lines among these helpers. `passOver` is told why one is left out. */
export function chainOf(
  app: App,
  helpers: readonly Helper[],
  passOver?: (problem: Problem) => void,
): ConfiguredStore[] {
  const attempt = (label: string, open: () => ConfiguredStore[]): ConfiguredStore[] => {
    try {
      return open();
    } catch (error) {
      passOver?.(explaining(label, problemOf(error)));
      return [];
    }
  };
  return helpers.filter(isOurs).flatMap((helper) =>
    attempt(settingOf(helper), () => {
      const { spec, also, policy, agent } = parseLineOf(helper);
      const { readOnly } = policy;
      const own = configuredStore(
        app.open(spec, { readOnly, agent }),
        readOnly ? 'read-only' : 'own',
        helper,
      );
      const others = also.flatMap((other) =>
        attempt(settingOf(helper), () => {
          if (other instanceof Error) throw other;
          return [configuredStore(app.open(other, { readOnly: true, agent }), 'also', helper)];
        }),
      );
      return [own, ...others];
    }),
  );
}

/** Lists each store once. If several lines name a store, the one that lets git write to it is kept. */
export function distinctStores(chain: readonly ConfiguredStore[]): ConfiguredStore[] {
  const found = new Map<string, ConfiguredStore>();
  for (const one of chain) {
    const known = found.get(one.store.id);
    if (!known || (known.role !== 'own' && one.role === 'own')) found.set(one.store.id, one);
  }
  return [...found.values()];
}

/** What a helper line does with a store, if it names it. A line that cannot be read names none. */
export function roleOn(app: App, helper: Helper, { id }: Pick<Store, 'id'>): Role | undefined {
  return chainOf(app, [helper]).find(({ store }) => store.id === id)?.role;
}

/** The lines that name a store, here or under an `includeIf`. */
export function linesNaming(app: App, store: Store): Helper[] {
  return app.git.everywhere.filter((one) => isHelper(one) && roleOn(app, one, store));
}

/** The store that flags name, else the one that git uses (for `url`, if given), else the default one. */
export function chooseStore(app: App, named: StoreSpec | undefined, url?: string): ChosenStore {
  const helper = named ? undefined : primaryLine(app.git, url);
  if (!helper) {
    const store = app.open(named ?? DEFAULT_STORE);
    return { ...configuredStore(store, 'own'), keepDays: DEFAULT_KEEP_DAYS, isNamed: named !== undefined };
  }
  const { spec, policy, agent } = helperLineOf(helper);
  if (agent.mode === 'never') app.mayUseAgent = false;
  const store = app.open(spec, { agent });
  // A repository that came in an archive brings its own config, so its choice is never followed in silence.
  if (isFromRepository(helper)) app.ui.note(`this repository's config chooses the store ${store.id}`);
  if (policy.readOnly) app.guarded.add(store.id);
  const configured = configuredStore(store, policy.readOnly ? 'read-only' : 'own', helper);
  return { ...configured, keepDays: policy.keepErasedDays, isNamed: false };
}

/** All that git asks (about `url`, if given) in git's order, and the chosen store last if git does not ask it. */
export function chainAround(app: App, chosen: ChosenStore, url?: string): ConfiguredStore[] {
  if (chosen.isNamed) return [chosen];
  const chain = chainOf(app, url === undefined ? liveLines(app.git) : app.git.helpersFor(url), app.ui.note);
  return chain.some(({ store }) => store.id === chosen.store.id) ? chain : [...chain, chosen];
}

/**
 * `multi list` masks a token in a username. This turns such an address back into the real one, by searching these
 * stores.
 */
export async function unmaskedIn(chain: readonly ConfiguredStore[], want: Address): Promise<Address> {
  if (!want.username?.startsWith(MASK)) return want;
  const results = await Promise.allSettled(chain.map(({ store }) => store.read(want.host)));
  return unmasked(
    want,
    results.flatMap((result) => (result.status === 'fulfilled' ? [...result.value.keys()] : [])),
  );
}

/** A store in --json. */
export interface StoreState {
  readonly id: string;
  readonly readOnly: boolean;
  readonly error: string | null;
}

/**
 * A failure of the chosen store is thrown. A failure of another store is only printed, since git would go on without it
 * too.
 */
export function stateOf(
  { store, role }: ConfiguredStore,
  error: Error | undefined,
  chosen: ChosenStore,
  note: (problem: Problem) => void,
): StoreState {
  if (error && store.id === chosen.store.id) throw error;
  if (error) note(explaining(`going on without ${store.id}`, problemOf(error)));
  return { id: store.id, readOnly: role !== 'own', error: error ? messageOf(error) : null };
}

/** Reads from each store that git asks (about `url`, if given). */
export async function readEach<T>(
  app: App,
  chosen: ChosenStore,
  url: string | undefined,
  read: (store: Store) => Promise<T>,
): Promise<{ results: [ConfiguredStore, T][]; states: StoreState[] }> {
  const [results, states] = [[] as [ConfiguredStore, T][], [] as StoreState[]];
  for (const one of distinctStores(chainAround(app, chosen, url))) {
    let failure: Error | undefined;
    try {
      if (one.role === 'also') assertPresent(one.store);
      results.push([one, await read(one.store)]);
    } catch (error) {
      failure = error as Error;
    }
    states.push(stateOf(one, failure, chosen, app.ui.note));
  }
  return { results, states };
}

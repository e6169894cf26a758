// Every store that git asks, on all of our lines.
import type { Store } from '@git-credential-multi/core';
import { InputError, messageOf } from '@git-credential-multi/core/internal';
import { openStore } from '../../agent/open-store';
import { type Helper, settingOf } from '../../git/helper-lines';
import { assertPresent } from '../../helper/also-stores';
import type { StoreSpec } from '../../stores/spec';
import { userContext } from '../../system/context';
import { helperLineOf } from './reach';

export interface Asked {
  readonly store: Store;
  readonly spec: StoreSpec;
  /** The line that names it, unless flags do. */
  readonly helper?: Helper;
  readonly also?: boolean;
  /** Git writes nothing there. */
  readonly readOnly: boolean;
}

/** A store in --json. */
export interface StoreState {
  readonly id: string;
  readonly readOnly: boolean;
  readonly error: string | null;
}

/** The stores of these lines, in git's order, each once. `passOver` gets what is wrong with those that are left out. */
export function storesOf(
  helpers: readonly Helper[],
  passOver: (error: Error) => void = () => undefined,
): Asked[] {
  const found = new Map<string, Asked>();
  for (const helper of helpers) {
    const attempt = (work: () => void, where = ''): void => {
      try {
        work();
      } catch (error) {
        passOver(new InputError(where + messageOf(error)));
      }
    };
    attempt(() => {
      const { spec: own, also, policy, agent } = helperLineOf(helper);
      const use = { mode: agent.mode === 'never' ? 'never' : 'auto', idleMs: agent.idleMs } as const;
      for (const [index, spec] of [own, ...also].entries()) {
        attempt(
          () => {
            if (spec instanceof Error) throw spec;
            const readOnly = index > 0 || policy.readOnly;
            const store = openStore(spec, { ...userContext('multi'), readOnly }, use);
            const known = found.get(store.id);
            if (!known || (known.readOnly && !readOnly))
              found.set(store.id, { store, spec, helper, also: index > 0, readOnly });
          },
          `${settingOf(helper)}: ${index ? '--also: ' : ''}`,
        );
      }
    });
  }
  return [...found.values()];
}

/** Reads from each store. A failure of `main` is thrown, and another's is a note, as it is for git. */
export async function readEach<T>(
  stores: readonly Asked[],
  main: Asked,
  read: (store: Store) => Promise<T>,
  note: (message: string) => void,
): Promise<{ results: [Asked, T][]; states: StoreState[] }> {
  const [results, states] = [[] as [Asked, T][], [] as StoreState[]];
  for (const asked of stores) {
    const { store, readOnly } = asked;
    let error = null;
    try {
      if (asked.also) assertPresent(store);
      results.push([asked, await read(store)]);
    } catch (thrown) {
      if (store.id === main.store.id) throw thrown;
      error = messageOf(thrown);
      note(`going on without ${store.id}: ${error}`);
    }
    states.push({ id: store.id, readOnly, error });
  }
  return { results, states };
}

export function titleOf({ store, readOnly }: Asked): string {
  return readOnly ? `${store.id} (git only reads it)` : store.id;
}

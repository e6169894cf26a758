// Every store that git asks, on all of our lines.
import type { Store } from '@git-credential-multi/core';
import { messageOf } from '@git-credential-multi/core/internal';
import { openStore } from './open-store';
import { type Helper, isOurs, settingOf } from '../git/helper-lines';
import { assertPresent } from './also-stores';
import type { HelperLine } from './helper-line';
import type { StoreSpec } from './spec';
import { userContext } from '../system/context';
import { helperLineOf } from '../git/find-lines';

export interface ConfiguredStore {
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

/** The stores of our lines among these, in git's order, each once. `passOver` is told why one is left out. */
export function storesOf(helpers: readonly Helper[], passOver?: (problem: string) => void): ConfiguredStore[] {
  const found = new Map<string, ConfiguredStore>();
  for (const asked of helpers.filter(isOurs).flatMap((helper) => storesOn(helper, passOver))) {
    const known = found.get(asked.store.id);
    if (!known || (known.readOnly && !asked.readOnly)) found.set(asked.store.id, asked);
  }
  return [...found.values()];
}

function storesOn(helper: Helper, passOver?: (problem: string) => void): ConfiguredStore[] {
  let line: HelperLine;
  try {
    line = helperLineOf(helper);
  } catch (error) {
    passOver?.(messageOf(error));
    return [];
  }
  const use = { mode: line.agent.mode === 'never' ? 'never' : 'auto', idleMs: line.agent.idleMs } as const;
  return [line.spec, ...line.also].flatMap((spec, index) => {
    const also = index > 0;
    const readOnly = also || line.policy.readOnly;
    try {
      if (spec instanceof Error) throw spec;
      return {
        store: openStore(spec, { ...userContext('multi'), readOnly }, use),
        spec,
        helper,
        also,
        readOnly,
      };
    } catch (error) {
      passOver?.(`${settingOf(helper)}: ${also ? '--also: ' : ''}${messageOf(error)}`);
      return [];
    }
  });
}

/** Reads from each store. A failure of `main` is thrown, and another's is a note, as it is for git. */
export async function readEach<T>(
  stores: readonly ConfiguredStore[],
  main: ConfiguredStore,
  read: (store: Store) => Promise<T>,
  note: (message: string) => void,
): Promise<{ results: [ConfiguredStore, T][]; states: StoreState[] }> {
  const [results, states] = [[] as [ConfiguredStore, T][], [] as StoreState[]];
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

export function titleOf({ store, readOnly }: ConfiguredStore): string {
  return readOnly ? `${store.id} (git only reads it)` : store.id;
}

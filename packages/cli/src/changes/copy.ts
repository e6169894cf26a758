// Plans a copy of entries into a store, for a migration, an import or a take-over.
import { type Change, sameEntries } from '@git-credential-multi/core';
import {
  type Action,
  copyHost,
  type CopyRules,
  type Decision,
  hostOf,
  type Incoming,
} from '@git-credential-multi/core/internal/entries';
import { changedMeanwhile } from '@git-credential-multi/core/internal/kit';
import type { OpenStore } from '../stores/open-store';
import { readInBatches } from './batches';
import type { StoreEdit } from './plan';

export interface Copy {
  readonly decisions: readonly Decision[];
  readonly write: StoreEdit;
}

/** Compares the incoming entries with what the target holds. It writes nothing. */
export async function planCopy(
  incoming: readonly Incoming[],
  store: OpenStore,
  rules: CopyRules,
): Promise<Copy> {
  const byHost = groupByHost(incoming);
  const seen = await readInBatches(store, [...byHost.keys()], 'comparing');
  const copies = new Map(
    [...seen].map(([host, held]) => [host, copyHost(byHost.get(host) ?? [], held, rules)]),
  );
  const decisions = [...copies.values()].flatMap((copy) => copy.decisions);

  const change: Change = (current, host) => {
    const { before = current, after = current } = copies.get(host) ?? {};
    if (sameEntries(current, before) || sameEntries(current, after)) return after;
    // Another process has changed these entries since the plan was checked and the user agreed to it.
    throw changedMeanwhile(`the entries for ${host} in ${store.id}`);
  };
  return {
    decisions,
    write: { store, seen, change, verify: decisions.flatMap(({ storedAs }) => storedAs ?? []) },
  };
}

export function groupByHost<T extends { readonly key: string }>(items: readonly T[]): Map<string, T[]> {
  const byHost = new Map<string, T[]>();
  for (const item of items) {
    const host = hostOf(item.key);
    if (!byHost.get(host)?.push(item)) byHost.set(host, [item]);
  }
  return byHost;
}

/** The incoming keys whose entries the target holds after the copy. */
export function arrivingKeys({ decisions }: Copy): Set<string> {
  return new Set(decisions.flatMap(({ item, storedAs }) => (storedAs === undefined ? [] : item.key)));
}

/** The incoming entries for which the copy does one of these things. */
export function itemsTo({ decisions }: Copy, ...actions: Action[]): Incoming[] {
  return decisions.flatMap(({ action, item }) => (actions.includes(action) ? item : []));
}

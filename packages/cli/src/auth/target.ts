import type { Context, Entries, Store } from '@git-credential-multi/core';
import type { Problem } from '@git-credential-multi/core/internal/kit';

/** The store that keeps a sign-in, and the way to its user. */
export interface Target {
  readonly store: Store;
  readonly context: Pick<Context, 'configDir' | 'waiting' | 'trace'>;
  /** Shows a warning. A fix with `onStore` is about `store`. */
  readonly report: (problem: Problem) => void;
  /** How long a secret that a sign-in replaces stays restorable. */
  readonly keepDays: number;
}

/** A host's entries as they are now. The agent may answer a read from memory, but never a change. */
export async function readAfresh({ store }: Target, host: string): Promise<Entries> {
  let entries: Entries = new Map();
  await store.update([host], (current) => (entries = current));
  return entries;
}

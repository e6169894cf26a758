import type { Context, Entries, Store } from '@git-credential-multi/core';
import type { Request } from '@git-credential-multi/core/internal/entries';
import type { Problem } from '@git-credential-multi/core/internal/kit';
import type { CliName } from '../git/known-helpers';

/** The store in which a sign-in is saved, and the means to warn the user. */
export interface Target {
  /** `reopening` returns what the refresher process needs to open the same store. */
  readonly store: Store & { readonly reopening: () => object };
  readonly context: Pick<Context, 'configDir' | 'waiting' | 'trace'>;
  /** Shows a warning. A fix with `onStore` is about `store`. */
  readonly report: (problem: Problem) => void;
  /** How long a secret that a sign-in replaces stays restorable. */
  readonly keepDays: number;
}

export interface SignInTarget extends Target {
  /** Adds a tool as a source on git's helper line for a URL. `login` names the user that the tool is signed in as. */
  readonly addSource: (url: string, name: CliName, login: Request) => Promise<void>;
}

/** Reads a host's current entries. It uses `update`, because the agent may answer a plain read from its cache. */
export async function readAfresh({ store }: Target, host: string): Promise<Entries> {
  let entries: Entries = new Map();
  await store.update([host], (current) => (entries = current));
  return entries;
}

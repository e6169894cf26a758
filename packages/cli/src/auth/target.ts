import type { Context, Entries, Store } from '@git-credential-multi/core';
import type { Request } from '@git-credential-multi/core/internal/entries';
import type { Problem } from '@git-credential-multi/core/internal/kit';
import type { CliName } from '../git/known-helpers';

/** The store that keeps a sign-in, and the way to its user. */
export interface Target {
  /** `reopening` gives what the refresher needs to open it too. */
  readonly store: Store & { readonly reopening: () => object };
  readonly context: Pick<Context, 'configDir' | 'waiting' | 'trace'>;
  /** Shows a warning. A fix with `onStore` is about `store`. */
  readonly report: (problem: Problem) => void;
  /** How long a secret that a sign-in replaces stays restorable. */
  readonly keepDays: number;
}

export interface SignInTarget extends Target {
  /** Has git ask a tool about a URL from now on. `login` names the tool's user. */
  readonly addSource: (url: string, name: CliName, login: Request) => Promise<void>;
}

/** A host's entries as they are now. The agent may answer a read from memory, but never a change. */
export async function readAfresh({ store }: Target, host: string): Promise<Entries> {
  let entries: Entries = new Map();
  await store.update([host], (current) => (entries = current));
  return entries;
}

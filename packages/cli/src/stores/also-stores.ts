import { type Context, type Store, StoreError } from '@git-credential-multi/core';
import { existsSync } from 'node:fs';
import { openStore } from './open-store';
import type { HelperLine } from './helper-line';

/** Git never makes a store that it only reads, so a missing file is a mistake and not an empty store. */
export function assertPresent(store: Store): void {
  const file = store.versions?.file;
  if (file !== undefined && !existsSync(file))
    throw new StoreError('unreachable', `${file} does not exist; check the path, or fetch the file`);
}

/** Opens each `--also` store of a line when git's request first needs it. */
export function alsoOpener({ also, policy, agent }: HelperLine, context: Context): (index: number) => Store {
  const opened: Store[] = [];
  return (index) => {
    const spec = also[index] ?? new Error('the line has no such store');
    if (spec instanceof Error) throw spec;
    const line = { policy: { ...policy, readOnly: true }, also: index };
    const store = (opened[index] ??= openStore(spec, { ...context, readOnly: true }, { ...agent, line }));
    assertPresent(store);
    return store;
  };
}

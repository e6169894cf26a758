import type { Context, Store } from '@git-credential-multi/core';
import type { HelperLine } from '../stores/helper-line';
import { assertPresent, openStore } from '../stores/open-store';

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

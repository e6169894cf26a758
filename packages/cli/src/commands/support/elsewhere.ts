import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  entryName,
  formatKey,
  liveEntries,
  noEntry,
  sampleUrl,
  selectKeys,
} from '@git-credential-multi/core/internal/entries';
import { ProblemError } from '@git-credential-multi/core/internal/kit';
import type { App } from '../../stores/app';
import { chainAround, type ChosenStore, distinctStores } from '../../stores/chain';
import { storeWords } from '../../stores/spec';

/** The error for an entry that the chosen store lacks. It names the store that has the entry, if git asks one. */
export async function notInStore(
  app: App,
  chosen: ChosenStore,
  command: 'rm' | 'logout',
  want: Address,
  entries: Entries,
): Promise<Error> {
  const others = distinctStores(chainAround(app, chosen, sampleUrl(want))).filter(
    ({ store }) => store.id !== chosen.store.id,
  );
  for (const { store } of others) {
    const name = entryName(formatKey(want));
    const keys = await store
      .read(want.host)
      .then((held) => selectKeys(name, [...liveEntries(held).keys()]))
      .catch(() => []);
    const run = ['multi', command, name, ...storeWords(store.spec)];
    if (keys.length)
      return new ProblemError('not-found', `that entry is in ${store.id}`, {
        reason: 'other-store',
        fixes: [{ say: 'to remove it there, run', run }],
      });
  }
  return noEntry(want, entries.keys());
}

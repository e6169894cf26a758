import { distinctCopies, liveEntries } from '@git-credential-multi/core/internal/entries';
import { counted, readAll } from '@git-credential-multi/core/internal/kit';
import type { App } from '../../stores/app';
import { type ChosenStore, readEach, type StoreState } from '../../stores/chain';
import { commandOn } from '../../stores/open-store';
import { sortedByHost, summarize, type Summary, summaryRows } from './summary';

export interface Listing {
  readonly store: string;
  readonly stores: StoreState[];
  readonly entries: (Summary & { store: string })[];
}

/** Prints the entries of the chosen store, and of the other stores on its helper line. */
export async function listEntries(app: App, chosen: ChosenStore): Promise<Listing> {
  const { ui } = app;
  const { results, states } = await readEach(app, chosen, undefined, readAll);
  const now = Date.now();
  const entries = results.flatMap(([{ store, role }, all], index) => {
    const rows = sortedByHost(liveEntries(all)).map(([key, entry]) => ({
      ...summarize(key, entry, now, role !== 'own'),
      store: store.id,
    }));
    if (index) ui.log();
    if (states.length > 1) ui.log(`${store.id}${role === 'own' ? '' : ' (git only reads it)'}`);
    if (rows.length) ui.table(summaryRows(rows, now));
    else if (states.length > 1) ui.log('It has no entries.');
    else
      ui.log({
        message: `${store.id} has no entries`,
        fixes: [{ run: ['multi', 'login', 'URL'], onStore: true }, 'sign in once with git'],
      });

    const erased = distinctCopies(all, now).length;
    if (erased && (store.id === chosen.store.id || role === 'own')) {
      ui.log();
      ui.log({
        message: counted(erased, 'erased entry', 'erased entries'),
        fixes: [{ say: 'see', run: commandOn(store, 'restore') }],
      });
    }
    return rows;
  });
  return { store: chosen.store.id, stores: states, entries };
}

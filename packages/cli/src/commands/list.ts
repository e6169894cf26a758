import { distinctCopies, liveEntries } from '@git-credential-multi/core/internal/entries';
import { counted, readAll } from '@git-credential-multi/core/internal/kit';
import { readEach, type StoreState } from '../stores/chain';
import { commandOn } from '../stores/open-store';
import { StoreCommand } from './support/store-command';
import { sortedByHost, summarize, type Summary, summaryTable } from './support/summary';

export class List extends StoreCommand {
  static override summary = 'List the rules and logins that git can get, without their secrets';
  static override description =
    'There are four kinds of entry. A login was saved by git. A sign-in was made by "multi login". A rule was added by hand, with "multi add" or "multi edit". A binding, made by "multi use", only says which account to use.';
  static override examples = ['multi list', 'multi list --backend keychain --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ store: string; stores: StoreState[]; entries: (Summary & { store: string })[] }> {
    const { flags } = await this.parse(List);
    const { ui } = this;
    const chosen = this.choose(flags);
    const { results, states } = await readEach(this.app, chosen, undefined, readAll);
    const now = Date.now();
    const entries = results.flatMap(([{ store, role }, all], index) => {
      const rows = sortedByHost(liveEntries(all)).map(([key, entry]) => ({
        ...summarize(key, entry, now, role !== 'own'),
        store: store.id,
      }));
      if (index) ui.log();
      if (states.length > 1) ui.log(`${store.id}${role === 'own' ? '' : ' (git only reads it)'}`);
      if (rows.length) this.log(summaryTable(rows, now));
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
}

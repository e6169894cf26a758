import { counted, liveEntries, printable, readAll } from '@git-credential-multi/core/internal';
import { commandOn } from '../stores/spec';
import { distinctCopies } from './support/select';
import { sortedByHost, summarize, type Summary, summaryTable } from './support/summary';
import { readEach, type StoreState, titleOf } from '../stores/chain';
import { StoreCommand } from './store-command';

export class List extends StoreCommand {
  static override summary = 'List the rules and logins that git can get, without their secrets';
  static override description =
    'A rule is written by a person, a login is saved by git, and a sign-in comes from "multi login".';
  static override examples = ['multi list', 'multi list --backend keychain --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ store: string; stores: StoreState[]; entries: (Summary & { store: string })[] }> {
    const { flags } = await this.parse(List);
    const { main, asked } = this.stores(flags);
    const { results, states } = await readEach(asked, main, readAll, (message) => this.note(message));
    const now = Date.now();
    const entries = results.flatMap(([one, all], index) => {
      const { id } = one.store;
      const rows = sortedByHost(liveEntries(all)).map(([key, entry]) => ({
        ...summarize(key, entry, now, one.readOnly),
        store: id,
      }));
      if (asked.length > 1) this.log(`${index ? '\n' : ''}${printable(titleOf(one))}`);
      if (rows.length) this.log(summaryTable(rows, now));
      else if (asked.length > 1) this.log('It has no entries.');
      else this.log(`${printable(id)} has no entries. Run "multi login URL", or sign in once with git.`);
      const erased = distinctCopies(all, now).length;
      const restore = one === main ? 'multi restore' : printable(commandOn(one.spec, 'restore'));
      if (erased && (one === main || !one.readOnly))
        this.log(`\n${counted(erased, 'erased entry', 'erased entries')}: see "${restore}".`);
      return rows;
    });
    return { store: main.store.id, stores: states, entries };
  }
}

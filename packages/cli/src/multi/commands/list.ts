import { counted, liveEntries, printable, readAll, restorable } from '@git-credential-multi/core/internal';
import { sortedByHost, summarize, type Summary, summaryTable } from '../entries/summary';
import { StoreCommand } from './store-command';

export class List extends StoreCommand {
  static override summary = 'List the rules and logins of a store, without their secrets';
  static override description = 'A rule is written by a person. A login is saved by git.';
  static override examples = ['multi list', 'multi list --backend keychain --json'];
  static override enableJsonFlag = true;

  async run(): Promise<{ store: string; entries: Summary[] }> {
    const { flags } = await this.parse(List);
    const store = this.store(flags);
    const all = await readAll(store);
    const now = Date.now();
    const entries = sortedByHost(liveEntries(all)).map(([key, entry]) => summarize(key, entry, now));

    if (entries.length) this.log(summaryTable(entries, now));
    else this.log(`${printable(store.id)} has no entries. Sign in once with git, or run "multi add URL".`);
    const erased = restorable(all, now).length;
    if (erased) this.log(`\n${counted(erased, 'erased entry', 'erased entries')}: see "multi restore".`);
    return { store: store.id, entries };
  }
}

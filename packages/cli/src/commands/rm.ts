import {
  entryName,
  liveEntries,
  orphanedBindings,
  parseEntryName,
  sampleUrl,
  selectKeys,
} from '@git-credential-multi/core/internal/entries';
import { counted, plainKey } from '@git-credential-multi/core/internal/kit';
import { Args } from '@oclif/core';
import { apply } from '../changes/apply';
import { eraseInSources } from '../changes/sign-out';
import { assertAllRemoved } from '../changes/write-entries';
import { commandOn } from '../stores/open-store';
import { notInStore } from './support/elsewhere';
import { YES_FLAG } from './support/flags';
import { StoreCommand } from './support/store-command';
import { summarize, summaryRows } from './support/summary';

export class Rm extends StoreCommand {
  static override summary = 'Remove an entry permanently, so that "multi restore" cannot bring it back';
  static override description =
    'If no entry has exactly that key, the command removes the entries whose key differs only by having a protocol or a username.';
  static override examples = [
    'multi rm https://ann@git.example.com',
    'multi rm https://git.example.com/acme --yes',
  ];
  static override args = {
    url: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'a key from "multi list" or "multi restore"',
    }),
  };
  static override flags = { yes: YES_FLAG };

  async run(): Promise<void> {
    const { args, flags } = await this.parse(Rm);
    const want = parseEntryName(args.url);
    const chosen = this.choose(flags, sampleUrl(want));
    const { store } = chosen;
    const entries = await store.read(want.host);
    // Erased entries that are past their time count too: they stay in the store until the host's next write.
    const named = selectKeys(args.url, [...new Set([...entries.keys()].map(plainKey))]).sort();
    if (!named.length) throw await notInStore(this.app, chosen, 'rm', want, entries);

    const keys = new Set([...entries.keys()].filter((key) => named.includes(plainKey(key))));
    // A binding to a removed account would make git prompt for that account, so such bindings go too.
    const bindings = orphanedBindings(entries, keys);
    for (const key of bindings) keys.add(key);
    const doomed = [...liveEntries(entries)].filter(([key]) => keys.has(key));
    const copies = keys.size - doomed.length;
    const what = [
      doomed.length && counted(doomed.length, 'entry', 'entries'),
      copies && counted(copies, 'erased copy', 'erased copies'),
    ]
      .filter(Boolean)
      .join(' and ');
    const show = (): void => {
      if (!flags.yes && doomed.length)
        this.ui.table(
          summaryRows(
            doomed.map((pair) => summarize(...pair, Date.now())),
            Date.now(),
          ),
        );
    };
    const removal = { store, seen: new Map([[want.host, entries]]), keys };
    const signOut = (): Promise<void> => eraseInSources(this.app, store, doomed);
    const { changed } = await apply({ signOut, removal }, this.app, {
      show,
      question: `Remove ${what} for good?`,
      yes: flags.yes,
    });
    assertAllRemoved(changed);

    this.ui.log(`Removed ${what}: ${[...new Set([...named, ...bindings])].map(entryName).join(', ')}`);
    const left = liveEntries(entries).size - doomed.length;
    if (left)
      this.ui.log({
        message: `That host has ${counted(left, 'other entry', 'other entries')}`,
        fixes: [{ say: 'see', run: commandOn(store, 'list') }],
      });
  }
}

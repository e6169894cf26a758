import type { Entries } from '@git-credential-multi/core';
import { counted, displayKey, liveEntries, restorable } from '@git-credential-multi/core/internal';
import { Args } from '@oclif/core';
import { parseEntryName, sampleUrl } from '../../../core/src/entries/address';
import { elsewhere, noEntry, selectKeys } from './support/select';
import { summarize, summaryTable } from './support/summary';
import { confirm, YES_FLAG } from '../system/questions';
import { StoreCommand } from './store-command';

/** Erased entries that are past their time count too: they stay in the store until the host's next write. */
function erasedIn(entries: Entries): ReturnType<typeof restorable> {
  return restorable(entries, -Infinity);
}

export class Rm extends StoreCommand {
  static override summary = 'Remove an entry for good, with its erased copies';
  static override description =
    'Where no entry has that very key, it removes those that only add a protocol or a username to it.';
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
    const store = this.store(flags, sampleUrl(want));
    const entries = await store.read(want.host);
    const live = liveEntries(entries);
    const keys = selectKeys(want, [
      ...new Set([...live.keys(), ...erasedIn(entries).map(({ key }) => key)]),
    ]).sort();
    if (!keys.length)
      throw (await elsewhere('rm', want, this.stores(flags, sampleUrl(want)))) ?? noEntry(want, entries);

    await this.guardWrite(flags, sampleUrl(want), want.host);
    const copiesIn = (current: Entries): string[] =>
      erasedIn(current)
        .filter(({ key }) => keys.includes(key))
        .map(({ storedAs }) => storedAs);
    const doomed = [...live].filter(([key]) => keys.includes(key));
    const copies = copiesIn(entries).length;
    const what = [
      doomed.length && counted(doomed.length, 'entry', 'entries'),
      copies && counted(copies, 'erased copy', 'erased copies'),
    ]
      .filter(Boolean)
      .join(' and ');
    const now = Date.now();
    if (!flags.yes && doomed.length)
      this.log(
        summaryTable(
          doomed.map((pair) => summarize(...pair, now)),
          now,
        ),
      );
    await confirm(`Remove ${what} for good?`, flags.yes);

    await store.update([want.host], (current) => {
      const gone = new Set([...keys, ...copiesIn(current)]);
      return new Map([...current].filter(([key]) => !gone.has(key)));
    });
    this.log(`Removed ${what}: ${keys.map(displayKey).join(', ')}`);
    const left = live.size - doomed.length;
    if (left) this.log(`That host has ${counted(left, 'other entry', 'other entries')}: see "multi list".`);
  }
}

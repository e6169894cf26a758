import {
  displayKey,
  type Erased,
  findKey,
  formatKey,
  readAll,
  savedAt,
  withRestored,
} from '@git-credential-multi/core/internal';
import { Args, Flags } from '@oclif/core';
import { parseEntryName, sampleUrl } from '../../../core/src/entries/address';
import { distinctCopies, selectKeys } from './support/select';
import { isoTime, kindInWords, summarize, type Summary } from './support/summary';
import { CommandError } from './support/failure';
import { formatTable, relativeTime } from '../system/format';
import { StoreCommand } from './store-command';

type ErasedSummary = Summary & { readonly erased: string | null; readonly until: string | null };

function summarizeErased({ key, entry, erasedAt, until }: Erased, now: number): ErasedSummary {
  return { ...summarize(key, entry, now), erased: isoTime(erasedAt), until: isoTime(until) };
}

export class Restore extends StoreCommand {
  static override summary = 'Bring back an entry that git erased, or list those that can be';
  static override description =
    'Git erases an entry when a server turns it down, and servers do that by mistake too. An entry that took the key meanwhile becomes restorable in turn.';
  static override examples = ['multi restore', 'multi restore https://ann@git.example.com'];
  static override enableJsonFlag = true;
  static override args = {
    url: Args.string({ ignoreStdin: true, description: 'a key from "multi restore"' }),
  };
  static override flags = {
    copy: Flags.integer({
      min: 1,
      helpValue: 'N',
      summary: 'of several under that key, the Nth latest (default 1)',
    }),
  };

  async run(): Promise<{ store: string; entries: ErasedSummary[] }> {
    const { args, flags } = await this.parse(Restore);
    const now = Date.now();
    if (args.url === undefined) {
      const store = this.store(flags);
      const erased = distinctCopies(await readAll(store), now);
      this.log(
        erased.length
          ? `${table(erased, now)}\n\nTo bring one back, run "multi restore KEY".`
          : 'There is nothing to restore.',
      );
      return { store: store.id, entries: erased.map((one) => summarizeErased(one, now)) };
    }

    const want = parseEntryName(args.url);
    const store = this.store(flags, sampleUrl(want));
    const entries = await store.read(want.host);
    const erased = distinctCopies(entries, now);
    const keys = selectKeys(
      want,
      erased.map(({ key }) => key),
    );
    const chosen = erased.filter(({ key }) => keys.includes(key))[(flags.copy ?? 1) - 1];
    const missing = new CommandError(
      'not-found',
      `there is no such erased entry for ${displayKey(formatKey(want))}; see "multi restore"`,
    );
    if (!chosen) throw missing;
    await this.guardWrite(flags, sampleUrl(want), want.host);
    await store.update([want.host], (current) => {
      if (!current.has(chosen.storedAs)) throw missing;
      return withRestored(current, chosen, now);
    });
    this.log(
      `Restored ${displayKey(chosen.key)}, which was erased ${relativeTime(chosen.erasedAt, Date.now())}.`,
    );
    if (findKey(entries, chosen.key) !== undefined)
      this.log('The entry that had its key can now be restored in turn.');
    return { store: store.id, entries: [summarizeErased(chosen, now)] };
  }
}

function table(erased: readonly Erased[], now: number): string {
  return formatTable([
    ['KEY', 'KIND', 'USERNAME', 'SAVED', 'ERASED', 'GOES FOR GOOD'],
    ...erased.map((one) => {
      const summary = summarizeErased(one, now);
      const saved = savedAt(one.entry);
      return [
        summary.key,
        kindInWords(summary),
        summary.username ?? '-',
        saved ? relativeTime(saved, now) : '-',
        relativeTime(one.erasedAt, now),
        relativeTime(one.until, now),
      ];
    }),
  ]);
}

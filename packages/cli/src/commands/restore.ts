import type { Change } from '@git-credential-multi/core';
import {
  displayKey,
  distinctCopies,
  entryName,
  type Erased,
  findKey,
  formatKey,
  parseEntryName,
  sampleUrl,
  savedAt,
  selectKeys,
  withRestored,
} from '@git-credential-multi/core/internal/entries';
import { ProblemError, readAll } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { apply } from '../changes/apply';
import { commandOn, type OpenStore } from '../stores/open-store';
import { formatTable, relativeTime } from '../system/format';
import { StoreCommand } from './support/store-command';
import { isoTime, kindInWords, summarize, type Summary } from './support/summary';

type ErasedSummary = Summary & { readonly erased: string | null; readonly until: string | null };

function summarizeErased({ key, entry, erasedAt, until }: Erased, now: number): ErasedSummary {
  return { ...summarize(key, entry, now), erased: isoTime(erasedAt), until: isoTime(until) };
}

export class Restore extends StoreCommand {
  static override summary = 'Bring back an entry that git erased, or list those that can be';
  static override description =
    'Git erases a login when a server rejects it, and a server sometimes does so by mistake. If another entry has been saved under the same key since, the restored entry replaces it, and you can restore that one in the same way.';
  static override examples = ['multi restore', 'multi restore https://ann@git.example.com'];
  static override enableJsonFlag = true;
  static override args = {
    url: Args.string({ ignoreStdin: true, description: 'a key from "multi restore"' }),
  };
  static override flags = {
    copy: Flags.integer({
      min: 1,
      helpValue: 'N',
      summary: 'if the key has several erased entries, restore the Nth most recent (default 1)',
    }),
  };

  async run(): Promise<{ store: string; entries: ErasedSummary[] }> {
    const { args, flags } = await this.parse(Restore);
    const now = Date.now();
    if (args.url === undefined) return this.list(this.choose(flags).store, now);
    const want = parseEntryName(args.url);
    const { store } = this.choose(flags, sampleUrl(want));
    const entries = await store.read(want.host);
    const erased = distinctCopies(entries, now);
    const keys = selectKeys(args.url, [...new Set(erased.map(({ key }) => key))]);
    const chosen = erased.filter(({ key }) => keys.includes(key))[(flags.copy ?? 1) - 1];
    const missing = new ProblemError(
      'not-found',
      `there is no such erased entry for ${displayKey(formatKey(want))}`,
      {
        reason: 'no-entry',
        fixes: [{ say: 'see', run: commandOn(store, 'restore') }],
      },
    );
    if (!chosen) throw missing;

    const change: Change = (current) => {
      if (!current.has(chosen.storedAs)) throw missing;
      return withRestored(current, chosen, now);
    };
    await apply({ write: { store, seen: new Map([[want.host, entries]]), change } }, this.app);
    this.ui.log(
      `Restored ${displayKey(chosen.key)}, which was erased ${relativeTime(chosen.erasedAt, Date.now())}.`,
    );
    if (findKey(entries, chosen.key) !== undefined)
      this.log('It replaced another entry with the same key. You can restore that one in the same way.');
    return { store: store.id, entries: [summarizeErased(chosen, now)] };
  }

  private async list(store: OpenStore, now: number): Promise<{ store: string; entries: ErasedSummary[] }> {
    const erased = distinctCopies(await readAll(store), now);
    const [latest] = erased;
    this.log(latest ? `${table(erased, now)}\n` : 'There is nothing to restore.');
    if (latest)
      this.ui.log({
        message: 'You can restore any of these by its key',
        fixes: [{ say: 'for the latest, run', run: commandOn(store, 'restore', entryName(latest.key)) }],
      });
    return { store: store.id, entries: erased.map((one) => summarizeErased(one, now)) };
  }
}

function table(erased: readonly Erased[], now: number): string {
  return formatTable([
    ['KEY', 'KIND', 'USERNAME', 'SAVED', 'ERASED', 'DELETED'],
    ...erased.map((one) => {
      const summary = summarizeErased(one, now);
      const saved = savedAt(one.entry);
      return [
        summary.name,
        kindInWords(summary),
        summary.username ?? '-',
        saved ? relativeTime(saved, now) : '-',
        relativeTime(one.erasedAt, now),
        relativeTime(one.until, now),
      ];
    }),
  ]);
}

import type { Entries, Entry } from '@git-credential-multi/core';
import {
  displayUsername,
  liveEntries,
  MASK,
  matches,
  noEntry,
  parseEntryName,
  sampleUrl,
  selectKeys,
  SIGN_IN_FIELDS,
} from '@git-credential-multi/core/internal/entries';
import { GIT_FIELDS, SECRET_FIELDS } from '@git-credential-multi/core/internal/kit';
import { lookUp } from '@git-credential-multi/core/internal/request';
import { Args, Flags } from '@oclif/core';
import { readEach, type StoreState } from '../stores/chain';
import { formatTable, relativeTime } from '../system/format';
import { StoreCommand } from './support/store-command';
import { expiryInWords, kindInWords, summarize, type Summary } from './support/summary';

type Shown = Summary & { readonly fields: Entry; readonly store: string };

/** A field that we do not know may hold a secret, so only the known harmless ones show. */
function masked(name: string, value: string): string {
  if (name === 'username' || name === '$account') return displayUsername(value);
  return [...GIT_FIELDS, ...SIGN_IN_FIELDS].includes(name) && !SECRET_FIELDS.includes(name) ? value : MASK;
}

export class Show extends StoreCommand {
  static override summary = 'Show the fields of an entry';
  static override description =
    'If no entry has exactly that key, the command shows the entries that match the URL. For the exact text of a secret, use --reveal --json.';
  static override examples = [
    'multi show https://git.example.com',
    'multi show https://ann@git.example.com --reveal',
  ];
  static override enableJsonFlag = true;
  static override args = {
    url: Args.string({ required: true, ignoreStdin: true, description: 'a key from "multi list", or a URL' }),
  };
  static override flags = { reveal: Flags.boolean({ summary: 'show the secrets too' }) };

  async run(): Promise<{ store: string; stores: StoreState[]; entries: Shown[] }> {
    const { args, flags } = await this.parse(Show);
    const want = parseEntryName(args.url);
    const chosen = this.choose(flags, sampleUrl(want));
    const request = { ...want, protocol: want.protocol ?? 'https' };
    const keysIn = (entries: Entries): string[] => {
      const named = selectKeys(args.url, [...liveEntries(entries).keys()]).sort();
      return named.length ? named : matches(request, entries).map(({ key }) => key);
    };
    const { results, states } = await readEach(this.app, chosen, sampleUrl(want), (store) =>
      lookUp(store, want, (own) => keysIn(own).length > 0),
    );
    const now = Date.now();
    const entries = results.flatMap(([{ store, role }, all]) =>
      keysIn(all).map((key): Shown => {
        const { $kind, $saved, $signedIn, $added, $former, ...own } = all.get(key) ?? {};
        const summary = { ...summarize(key, all.get(key) ?? {}, now, role !== 'own'), store: store.id };
        if (flags.reveal) return { ...summary, key, fields: own };
        return {
          ...summary,
          fields: Object.fromEntries(Object.entries(own).map(([name, value]) => [name, masked(name, value)])),
        };
      }),
    );
    if (!entries.length)
      throw noEntry(
        want,
        results.flatMap(([, all]) => [...all.keys()]),
      );

    const tables = entries.map((shown) => {
      const { password_expiry_utc, ...fields } = shown.fields;
      return formatTable([
        ['key', flags.reveal ? shown.key : shown.name],
        ['kind', kindInWords(shown)],
        ...(states.length > 1 ? [['store', shown.store]] : []),
        ...Object.entries(fields),
        ...(shown.expires ? [['expires', `${shown.expires} (${expiryInWords(shown, now)})`]] : []),
        ...(shown.saved ? [['saved', `${shown.saved} (${relativeTime(Date.parse(shown.saved), now)})`]] : []),
      ]);
    });
    this.log(tables.join('\n\n'));
    return { store: chosen.store.id, stores: states, entries };
  }
}

import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  bindingAt,
  bindingsIn,
  displayKey,
  displayUsername,
  entryName,
  formatKey,
  keyInTheWay,
  parseKey,
  segmentsOf,
  siteOf,
  withBinding,
} from '@git-credential-multi/core/internal/entries';
import { InputError, ProblemError, readAll } from '@git-credential-multi/core/internal/kit';
import { Args, Flags } from '@oclif/core';
import { apply } from '../changes/apply';
import { assertAllRemoved } from '../changes/write-entries';
import { accountInWords, accountReport } from '../doctor/account-report';
import { findAccount } from '../doctor/find-account';
import { lookUpRemote } from '../doctor/look-up';
import { pushRemotes, type Remote, remoteAt, resolveRemote } from '../git/remote';
import { chainAround, type ChosenStore, readEach } from '../stores/chain';
import { REMOTE_ARG } from './support/flags';
import { StoreCommand } from './support/store-command';

/** A binding in --json. */
interface BindingAsJson {
  readonly url: string;
  readonly account: string;
  readonly store: string;
}

function bindingAsJson(key: string, account: string, store: string): BindingAsJson {
  return { url: displayKey(key), account: displayUsername(account), store };
}

function addressToBind({ url, want }: Remote): Address {
  return { ...siteOf(want), path: segmentsOf(parseKey(url).path).join('/') || undefined };
}

export class Use extends StoreCommand {
  static override summary = 'Choose the account for a host, an organisation or a repository';
  static override description =
    "The command saves a binding, which tells git to use ACCOUNT for URL and everything under it. If several bindings fit a repository, the one with the longest path wins. A username in the remote's URL wins over any binding. A binding for a whole host sets the host's default account, which git uses unless only another account can reach the repository. Without arguments, the command lists the bindings.";
  static override usage = ['use ACCOUNT [URL]', 'use --unset [URL]', 'use'];
  static override examples = [
    'multi use ann-at-acme',
    'multi use ann-at-acme github.com/acme',
    'multi use ann github.com',
    'multi use --unset github.com/acme',
  ];
  static override enableJsonFlag = true;
  static override args = {
    account: Args.string({ ignoreStdin: true, description: 'a username from "multi list"' }),
    url: REMOTE_ARG,
  };
  static override flags = { unset: Flags.boolean({ summary: 'remove the binding for URL' }) };

  async run(): Promise<{ bindings: BindingAsJson[] }> {
    const { args, flags } = await this.parse(Use);
    if (flags.unset && args.url !== undefined)
      throw new InputError('--unset takes only a URL, and no account', { reason: 'usage' });
    if (!flags.unset && args.account === undefined) return { bindings: await this.list(this.choose(flags)) };

    const given = flags.unset ? args.account : args.url;
    const remote = resolveRemote(this.app.git, given);
    if (!/^https?:/.test(remote.url) || given?.replace(/^[^/]*\/\/[^/]*@/, '').includes('*'))
      throw new InputError('the URL must name one http or https server or a path on it, without a wildcard');
    const chosen = this.choose(flags, remote.url);
    const entries = await chosen.store.read(remote.want.host);
    const addresses = this.addressesOf(remote, given);
    const bindings = flags.unset
      ? await this.unbind(chosen, entries, addresses)
      : await this.bind(
          chosen,
          entries,
          addresses,
          await findAccount(this.app, chosen, remote, args.account ?? ''),
        );
    if (!flags.unset) await this.noteIfOverruled(chosen, remote, bindings[0]?.account);
    return { bindings };
  }

  /** A remote's pushes may go to another repository on the host, such as a fork. */
  private addressesOf(remote: Remote, given: string | undefined): Address[] {
    const site = formatKey(siteOf(remote.want));
    const all = [remote, ...pushRemotes(this.app.git, given)]
      .filter(({ want }) => formatKey(siteOf(want)) === site)
      .map(addressToBind);
    return [...new Map(all.map((address) => [formatKey(address), address])).values()];
  }

  private async list(chosen: ChosenStore): Promise<BindingAsJson[]> {
    const { results } = await readEach(this.app, chosen, undefined, readAll);
    const bindings = results
      .flatMap(([{ store }, entries]) =>
        bindingsIn(entries).map(({ key, account }) => bindingAsJson(key, account, store.id)),
      )
      .sort((a, b) => (a.url < b.url ? -1 : 1));
    const rows = bindings.map(({ url, account }) => [
      url,
      parseKey(url).path ? account : `${account} (default)`,
    ]);
    if (rows.length) this.ui.table([['URL', 'ACCOUNT'], ...rows]);
    else
      this.ui.log({
        message: 'No account is bound to a URL',
        fixes: [{ say: 'to bind one, run', run: ['multi', 'use', 'ACCOUNT', 'URL'], onStore: true }],
      });
    return bindings;
  }

  private async bind(
    { store }: ChosenStore,
    entries: Entries,
    addresses: readonly Address[],
    account: string,
  ): Promise<BindingAsJson[]> {
    const [blocking] = addresses.flatMap((address) => keyInTheWay(address, entries) ?? []);
    if (blocking !== undefined)
      throw new InputError(
        `nothing was changed, since the entry ${displayKey(blocking)} already chooses the account for that URL`,
        {
          reason: 'entry-in-the-way',
          fixes: [
            { say: 'to remove that entry, run', run: ['multi', 'rm', entryName(blocking)], onStore: true },
          ],
        },
      );
    const seen = new Map(addresses.map(({ host }) => [host, entries]));
    const change = (current: Entries): Entries =>
      addresses.reduce((all, address) => withBinding(all, address, account, Date.now()), current);
    await apply({ write: { store, seen, change } }, this.app);

    const name = displayUsername(account);
    for (const address of addresses) {
      const url = displayKey(formatKey(address));
      this.ui.log(
        address.path ? `Git now uses ${name} for ${url}.` : `${name} is now the default account for ${url}.`,
      );
    }
    return addresses.map((address) => bindingAsJson(formatKey(address), account, store.id));
  }

  private async unbind(
    { store }: ChosenStore,
    entries: Entries,
    addresses: readonly Address[],
  ): Promise<BindingAsJson[]> {
    const bindings = addresses.flatMap((address) => bindingAt(address, entries) ?? []);
    if (!bindings.length)
      throw new ProblemError(
        'not-found',
        `no account is bound to ${displayKey(formatKey(addresses[0] ?? { host: '' }))}`,
        {
          reason: 'no-binding',
          fixes: [{ say: 'to see the bindings, run', run: ['multi', 'use'], onStore: true }],
        },
      );
    const seen = new Map(addresses.map(({ host }) => [host, entries]));
    const keys = new Set(bindings.map(({ key }) => key));
    assertAllRemoved((await apply({ removal: { store, seen, keys } }, this.app)).changed);
    for (const { key, account } of bindings)
      this.ui.log(`${displayKey(key)} is no longer bound to ${displayUsername(account)}.`);
    return bindings.map(({ key, account }) => bindingAsJson(key, account, store.id));
  }

  private async noteIfOverruled(
    chosen: ChosenStore,
    { url }: Remote,
    account: string | undefined,
  ): Promise<void> {
    const chain = chainAround(this.app, chosen, url);
    const report = accountReport(await lookUpRemote(this.app, chain, remoteAt(this.app.git, url), 'fetch'));
    if (report && report.name !== account)
      this.ui.note(`for ${displayKey(url)}, git still uses ${accountInWords(report)}`);
  }
}

import type { Entry } from '@git-credential-multi/core';
import {
  displayKey,
  findingOf,
  formatKey,
  InputError,
  isLogin,
  isStoreError,
  matches,
  printable,
  quoteWord,
  restorable,
  someOf,
} from '@git-credential-multi/core/internal';
import { Flags } from '@oclif/core';
import type { Target } from '../auth/target';
import { storeWords } from '../stores/spec';
import { userContext } from '../system/context';
import { resolveRemote } from '../git/remote';
import { elsewhere, noEntry } from './support/select';
import { confirm, YES_FLAG } from '../system/questions';
import { REMOTE_ARG } from './remote-arg';
import { StoreCommand } from './store-command';

export class Logout extends StoreCommand {
  static override summary = 'Revoke a login where its server can, and remove it';
  static override description =
    'It asks first, unless the login came by OAuth. If the server cannot be reached, the login stays.';
  static override examples = ['multi logout', 'multi logout ann@gitlab.com --no-revoke --yes'];
  static override enableJsonFlag = true;
  static override args = { url: REMOTE_ARG };
  static override flags = {
    'no-revoke': Flags.boolean({ summary: 'only remove it, and leave it valid at the server' }),
    yes: YES_FLAG,
  };

  async run(): Promise<{ store: string; key: string; revoked: boolean }> {
    const { args, flags } = await this.parse(Logout);
    const { url, want } = resolveRemote(args.url);
    const store = this.store(flags, url);
    const entries = await store.read(want.host);
    const logins = matches(want, entries).filter(({ entry }) => isLogin(entry));
    const exact = logins.filter(({ key }) => key === formatKey(want));
    const [login, second] = exact.length ? exact : logins;
    if (!login) throw (await elsewhere('logout', want, this.stores(flags, url))) ?? noEntry(want, entries);
    if (second)
      throw new InputError(`name one of the logins ${someOf(logins.map(({ key }) => displayKey(key)))}`);

    await this.guardWrite(flags, url, want.host);
    const { key, entry } = login;
    const shown = displayKey(key);
    const revokes = !flags['no-revoke'] && entry.$revokeEndpoint !== undefined;
    // A new OAuth sign-in is a click away. A token or a password may be the only copy, or in use elsewhere.
    if (entry.$client === undefined)
      await confirm(
        revokes ? `Revoke the token of ${shown}, wherever it is used?` : `Remove ${shown} for good?`,
        flags.yes,
      );
    const policy = { storeWords: storeWords(this.storeSpec(flags, url)), keepErasedDays: 0 };
    const revoked =
      revokes && (await this.revoke({ store, context: userContext('multi'), policy }, key, entry));
    await store.update([want.host], (current) => new Map([...current].filter(([one]) => one !== key)));

    this.log(printable(`${revoked ? 'Revoked and removed' : 'Removed'} ${shown}.`));
    if (!revoked)
      this.log(
        `It stays valid until it expires, or you revoke it in your settings at ${printable(want.host)}.`,
      );
    // One of these may be a token that still works, and that is kept nowhere else.
    if (restorable(entries, Date.now()).some((one) => one.key === key))
      this.log(
        `Its earlier secrets are not revoked, and stay restorable unless you run "multi rm ${quoteWord(shown)}".`,
      );
    return { store: store.id, key: shown, revoked };
  }

  private async revoke(target: Target, key: string, entry: Entry): Promise<boolean> {
    return (await import('../auth/revoke')).revoke(target, key, entry).catch((error: unknown) => {
      if (isStoreError(error))
        error.message = `${displayKey(key)} stays, since it was not revoked: ${findingOf(error).message}; try again, or pass --no-revoke`;
      throw error;
    });
  }
}

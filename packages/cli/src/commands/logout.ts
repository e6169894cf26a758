import type { Entry } from '@git-credential-multi/core';
import {
  displayKey,
  entryName,
  hasSecret,
  matches,
  orphanedBindings,
  parseKey,
  refreshLead,
  restorable,
  unmasked,
} from '@git-credential-multi/core/internal/entries';
import { errorOf, explaining, problemOf, sameEntry } from '@git-credential-multi/core/internal/kit';
import { Flags } from '@oclif/core';
import { apply } from '../changes/apply';
import type { Plan } from '../changes/plan';
import { reclaimEdits } from '../changes/reclaim-site';
import {
  eraseCopies,
  copiesOf,
  keepOtherSecrets,
  loginElsewhere,
  loginFor,
  otherHolders,
} from '../changes/sign-out';
import { assertAllRemoved } from '../changes/write-entries';
import { settingOf } from '../git/helper-lines';
import { helperTitle, makesTokens } from '../git/known-helpers';
import { resolveRemote } from '../git/remote';
import { commandOn, type OpenStore } from '../stores/open-store';
import { notInStore } from './support/elsewhere';
import { REMOTE_ARG, YES_FLAG } from './support/flags';
import { StoreCommand } from './support/store-command';

export class Logout extends StoreCommand {
  static override summary = 'Remove a login, and revoke its token if the server allows that';
  static override description =
    'The command asks before it removes anything, unless the login is an OAuth sign-in. It also erases the login in the helpers that git used before, such as Git Credential Manager. If revoking fails, for example because the server cannot be reached, the login is not removed.';
  static override examples = ['multi logout', 'multi logout ann@gitlab.com --no-revoke --yes'];
  static override enableJsonFlag = true;
  static override args = { url: REMOTE_ARG };
  static override flags = {
    'no-revoke': Flags.boolean({ summary: 'only remove the login, and leave its token valid at the server' }),
    yes: YES_FLAG,
  };

  async run(): Promise<{ store: string; key: string; revoked: boolean }> {
    const { args, flags } = await this.parse(Logout);
    const { app, ui } = this;
    const remote = resolveRemote(app.git, args.url);
    const chosen = this.choose(flags, remote.url);
    const { store } = chosen;
    const entries = await store.read(remote.want.host);
    const want = unmasked(remote.want, entries.keys());
    const own = loginFor(want, parseKey(remote.url).path, entries);
    const config = reclaimEdits(app, remote.url, store);
    const { holders, unknown } = otherHolders(app, app.git.with(config).helpersFor(remote.url), store);
    const request = { ...remote.request, username: want.username };
    // Other helpers are not searched while a rule has a secret: removing their login would not sign git out.
    const hasRule = matches(want, entries).some(({ entry }) => hasSecret(entry));
    const login = own ?? (hasRule ? undefined : await loginElsewhere(holders, request, want));
    if (!login) throw await notInStore(app, chosen, 'logout', want, entries);

    const { key, entry } = login;
    const shown = displayKey(key);
    const copies = await copiesOf(login, holders, request);
    const revokes = !flags['no-revoke'] && entry.$revokeEndpoint !== undefined;
    let revoked = false as boolean;
    const seen = new Map([[want.host, entries]]);
    const plan: Plan = {
      write: keepOtherSecrets(chosen, seen, login, copies),
      config,
      revoke: async () => void (revoked = revokes && (await this.revoke(store, key, entry, remote.url))),
      signOut: () => eraseCopies(ui, copies),
      removal: own && {
        store,
        seen,
        keys: new Set([key, ...orphanedBindings(entries, new Set([key]))]),
        // A refreshed sign-in counts as unchanged, because revoking it may itself need a refresh.
        isUnchanged: (old, held) => sameEntry(old, held) || refreshLead(held, old) !== undefined,
      },
    };
    const places = [...new Set(copies.flatMap(({ source, login: copy }) => (copy ? source.title : [])))];
    const question = revokes
      ? `Revoke the token of ${shown}? It will stop working on every machine that uses it.`
      : `Remove ${shown} for good${places.length ? `, in ${places.join(' and ')}${own ? ' too' : ''}` : ''}?`;
    // An OAuth sign-in is removed without a question, since it is easy to get again. A token or a password may be the
    // only copy, or be in use elsewhere.
    const { changed } = await apply(plan, app, { question, yes: flags.yes || entry.$client !== undefined });
    assertAllRemoved(changed);

    ui.log(`${revoked ? 'Revoked and removed' : 'Removed'} ${shown}.`);
    if (!revoked)
      ui.log(
        `The secret stays valid until it expires, or until you revoke it in your settings at ${want.host}.`,
      );
    // Restorable copies are left alone, because one may be a token that still works and is kept nowhere else.
    if (plan.write ?? restorable(entries, Date.now()).some((one) => one.key === key))
      ui.log({
        message: 'Earlier secrets of this login are not revoked, and can still be restored',
        fixes: [{ say: 'to remove them, run', run: commandOn(store, 'rm', entryName(key)) }],
      });
    for (const helper of unknown.filter((one) => !makesTokens(one)))
      ui.note(`git also asks ${helperTitle(helper)} (${settingOf(helper)}), which may still have this login`);
    return { store: store.id, key: shown, revoked };
  }

  private async revoke(store: OpenStore, key: string, entry: Entry, url: string): Promise<boolean> {
    const target = { store, context: this.app.context, report: this.ui.note, keepDays: 0 };
    return (await import('../auth/revoke')).revoke(target, key, entry, url).catch((error: unknown) => {
      const problem = explaining(
        `${displayKey(key)} was not removed, since it could not be revoked`,
        problemOf(error),
      );
      throw errorOf({
        ...problem,
        fixes: ['try again', 'to remove it without revoking it, pass --no-revoke'],
      });
    });
  }
}

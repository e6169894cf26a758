import { toBytes } from '@git-credential-multi/core';
import { displayKey, expiresAt } from '@git-credential-multi/core/internal/entries';
import { otherSecretNotes } from '../doctor/other-secrets';
import type { Helper } from '../git/config';
import { type Remote, remoteAt, resolveRemote, rewrittenUrl } from '../git/remote';
import { type ConfiguredStore, roleOn } from '../stores/chain';
import { lookUpSecret } from '../stores/look-up-secret';
import type { ConfiguredSource } from '../stores/sources';
import { writeAll } from '../system/stdio';
import { REMOTE_ARG } from './support/flags';
import { serverAccess } from './support/server-access';
import { StoreCommand } from './support/store-command';
import { isoTime } from './support/summary';

export class Token extends StoreCommand {
  static override summary = 'Print the secret that git would get, for a script';
  static override description =
    'An OAuth token that has expired is refreshed first. If git itself may send a different secret, for example because it asks another helper first, the command warns on stderr. It exits with 1 if there is no secret for the URL.';
  static override examples = ['GH_TOKEN=$(multi token github.com) gh pr list', 'multi token --json'];
  static override enableJsonFlag = true;
  static override args = { url: REMOTE_ARG };

  async run(): Promise<{ token: string; username: string | null; scheme: string; expires: string | null }> {
    const { args, flags } = await this.parse(Token);
    const remote = this.remoteFor(args.url);
    const { url } = remote;
    const chosen = this.choose(flags, url);
    const lookup = await lookUpSecret(this.app, chosen, remote, serverAccess(this.app));
    const { secret: token, want, resolution } = lookup;
    const { username = want.username ?? null, authtype = 'Basic' } = resolution.fields;
    const line = this.app.git
      .helpersFor(url)
      .find((one) => this.gives(one, resolution.found?.link ?? chosen));
    (await otherSecretNotes(this.app.git, remote, line, token)).forEach(this.ui.note);
    if (!this.jsonEnabled()) writeAll(1, toBytes(`${token}\n`));
    return { token, username, scheme: authtype, expires: isoTime(expiresAt(resolution.fields)) };
  }

  /** Whether `helper` is how git reaches this store or source. Git may also ask a source directly, as a helper. */
  private gives(helper: Helper, link: ConfiguredStore | ConfiguredSource): boolean {
    if ('store' in link) return roleOn(this.app, helper, link.store) !== undefined;
    return helper === link.helper || helper.value === link.source.value;
  }

  /**
   * An http or https URL is taken as typed, without git's `insteadOf`. The script will send the secret to the URL that
   * it named, so it must not get another host's secret.
   */
  private remoteFor(given: string | undefined): Remote {
    const { git } = this.app;
    if (given === undefined || !/^https?:\/\//.test(given)) return resolveRemote(git, given);
    if (rewrittenUrl(git, given) !== given)
      this.ui.note(
        `git's insteadOf would turn this URL into ${displayKey(rewrittenUrl(git, given))}; this secret is for the URL as typed`,
      );
    return remoteAt(git, given);
  }
}

import { toBytes } from '@git-credential-multi/core';
import { displayKey, expiresAt, quoteWord } from '@git-credential-multi/core/internal';
import { helpersFor, isOurs } from '../git/helper-lines';
import { parseHelperLine } from '../stores/helper-line';
import { storeWords } from '../stores/spec';
import { writeAll } from '../system/stdio';
import { fetchSecret } from './support/fetch-secret';
import { resolveRemote } from '../git/remote';
import { isoTime } from './support/summary';
import { helperLineOf } from '../git/find-lines';
import { CommandError } from './support/failure';
import { REMOTE_ARG } from './remote-arg';
import { StoreCommand } from './store-command';

export class Token extends StoreCommand {
  static override summary = 'Print the secret that git would get, for a script';
  static override description =
    'A sign-in is refreshed first if need be. It exits with 1 if no entry answers.';
  static override examples = ['GH_TOKEN=$(multi token github.com) gh pr list', 'multi token --json'];
  static override enableJsonFlag = true;
  static override args = { url: REMOTE_ARG };

  async run(): Promise<{ token: string; username: string | null; scheme: string; expires: string | null }> {
    const { args, flags } = await this.parse(Token);
    const { url, request } = resolveRemote(args.url);
    const spec = this.storeSpec(flags, url);
    const ours = this.namedSpec(flags) ? [] : helpersFor(url).filter(isOurs);
    const found = await fetchSecret(
      ours.length ? ours.map(helperLineOf) : [parseHelperLine(storeWords(spec))],
      request,
    );
    const token = found?.credential ?? found?.password;
    if (!found || token === undefined) {
      const shown = displayKey(url);
      throw new CommandError(
        'not-found',
        `no entry has a secret for ${shown}; run "multi login ${quoteWord(shown)}"`,
      );
    }
    if (!this.jsonEnabled()) writeAll(1, toBytes(`${token}\n`));
    const { username = null, authtype = 'Basic', password_expiry_utc = '' } = found;
    return { token, username, scheme: authtype, expires: isoTime(expiresAt({ password_expiry_utc })) };
  }
}

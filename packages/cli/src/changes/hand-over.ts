// Gives a store's logins to another program's helper, through that helper's own `store`. No file is written.
import type { Entry } from '@git-credential-multi/core';
import {
  displayKey,
  expiresAt,
  formatKey,
  holdsSecretOf,
  liveEntries,
  parseUrl,
} from '@git-credential-multi/core/internal/entries';
import { formatGitCredentials, type PlainLogin } from '@git-credential-multi/core/internal/formats';
import { counted, ProblemError, someOf } from '@git-credential-multi/core/internal/kit';
import { getFromHelper, sendToHelper } from '../git/call-helper';
import { helperTitle } from '../git/known-helpers';
import type { App } from '../stores/app';
import type { OpenStore } from '../stores/open-store';
import { openForCopy, readStore } from './batches';

/** `value` names the helper as `credential.helper` does. Each login is read back. */
export async function handOver(
  app: App,
  store: OpenStore,
  value: string,
  isWanted: (key: string) => boolean = () => true,
): Promise<void> {
  const title = helperTitle({ value });
  const held = [...(await readStore(openForCopy(app, store))).values()];
  const entries = new Map(held.flatMap((one) => [...liveEntries(one)]).filter(([key]) => isWanted(key)));
  const { logins, losses } = formatGitCredentials(entries, Date.now());
  const [missing, undated]: [string[], string[]] = [[], []];
  // The order matters. Most helpers answer with the login that was saved last. Saving a login for a whole host also
  // deletes that user's logins for the host's ports and paths, so the more specific logins are saved afterwards.
  const detail = ({ address }: PlainLogin): number =>
    Number(address.port !== undefined) + Number(address.path !== undefined);
  for (const { address, entry } of logins.toReversed().sort((a, b) => detail(a) - detail(b))) {
    const request = parseUrl(formatKey(address));
    const { authtype, credential, ...login } = entry;
    const readBack = async (): Promise<Entry | undefined> => {
      const answer = await getFromHelper(value, request);
      return answer && holdsSecretOf(answer, login) ? answer : undefined;
    };
    if (await readBack()) continue;
    await sendToHelper(value, 'store', request, login);
    const saved = await readBack();
    if (!saved) missing.push(displayKey(formatKey(address)));
    else if (expiresAt(login) && !expiresAt(saved)) undated.push(displayKey(formatKey(address)));
  }
  const staying = losses.filter(({ leftOut }) => leftOut).map(({ key }) => displayKey(key));
  app.ui.log(`Verified ${counted(logins.length - missing.length, 'login')} in ${title}.`);
  if (undated.length)
    app.ui.note(
      `${title} keeps no expiry, so git will send these until a server rejects them: ${someOf(undated)}`,
    );
  if (staying.length)
    app.ui.note(
      `another helper holds only plain logins, so these stay in ${store.id} alone: ${someOf(staying)}`,
    );
  if (missing.length)
    throw new ProblemError('failed', `${title} did not give back what it was given for ${someOf(missing)}`, {
      reason: 'not-verified',
    });
}

// Gives a store's logins to another program's helper, through that helper's own `store`. No file is written.
import {
  displayKey,
  formatKey,
  holdsSecretOf,
  liveEntries,
  parseUrl,
} from '@git-credential-multi/core/internal/entries';
import { formatGitCredentials } from '@git-credential-multi/core/internal/formats';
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
  const missing: string[] = [];
  // Git's own `store` answers with the login that it got last.
  for (const { address, entry } of logins.toReversed()) {
    const request = parseUrl(formatKey(address));
    const { authtype, credential, ...login } = entry;
    await sendToHelper(value, 'store', request, login);
    const saved = await getFromHelper(value, request);
    if (!saved || !holdsSecretOf(saved, login)) missing.push(displayKey(formatKey(address)));
  }
  const staying = losses.filter(({ leftOut }) => leftOut).map(({ key }) => displayKey(key));
  app.ui.log(`Saved ${counted(logins.length - missing.length, 'login')} in ${title}.`);
  if (staying.length)
    app.ui.note(
      `another helper holds only plain logins, so these stay in ${store.id} alone: ${someOf(staying)}`,
    );
  if (missing.length)
    throw new ProblemError('failed', `${title} did not give back what it was given for ${someOf(missing)}`, {
      reason: 'not-verified',
    });
}

// Turns on git's useHttpPath for a rule with a path. Git's own commands work without it, because the helper finds the
// repository by itself. A program that runs `git credential` outside a repository needs it, and scripts that run `multi
// add --yes` may rely on it.
import type { Entries } from '@git-credential-multi/core';
import {
  type Address,
  formatKey,
  isLogin,
  liveEntries,
  parseKey,
  sampleUrl,
  segmentsOf,
} from '@git-credential-multi/core/internal/entries';
import { formatCommand } from '@git-credential-multi/core/internal/kit';
import { credentialKey, type GitConfig } from '../git/config';
import { newSetting } from '../git/edit-config';
import { GLOBAL } from '../git/find-lines';
import type { App } from '../stores/app';
import { apply } from './apply';

function sendsPath(git: GitConfig, address: Address): boolean {
  return git.forUrl(sampleUrl(address)).request.path !== undefined;
}

/** Turns useHttpPath on for a rule that was just saved. `entries` are those that its host had before. */
export async function turnOnHttpPath(app: App, address: Address, entries: Entries): Promise<void> {
  const { ui } = app;
  const { protocol = 'https', host, port, path } = address;
  if (sendsPath(app.git, address)) return;

  // A login without a path does not answer a request that has one, so the setting then covers only the rule's path.
  const hasLogins = [...liveEntries(entries)].some(([key, entry]) => isLogin(entry) && !parseKey(key).path);
  const segments = segmentsOf(path).join('/');
  const urls = (hasLogins ? [segments, `${segments}.git`] : [undefined]).map((one) =>
    formatKey({ protocol, host, port, path: one }),
  );
  const config = urls.map((url) => ({
    add: newSetting(app.git, GLOBAL, { url, name: 'usehttppath', value: 'true' }),
  }));
  await apply({ config }, app);

  const extent = hasLogins ? " for this path alone, so that the host's logins keep working" : '';
  ui.log(`Turned on git's useHttpPath${extent}:`);
  for (const url of urls)
    ui.log(`  ${formatCommand(['git', 'config', '--global', credentialKey('useHttpPath', url), 'true'])}`);
  if (!sendsPath(app.git, address))
    ui.note({
      message: "a later setting in git's config turns useHttpPath off again",
      fixes: [{ say: 'see', run: ['git', 'config', '--list', '--show-origin'] }],
    });
}

// A rule for a path answers only where git's useHttpPath is on.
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
import { askYesNo } from '../system/questions';
import { apply } from './apply';

function sendsPath(git: GitConfig, address: Address): boolean {
  return git.forUrl(sampleUrl(address)).request.path !== undefined;
}

/** Offers to turn useHttpPath on for a rule that was just saved. `entries` are those that its host had before. */
export async function offerHttpPath(
  app: App,
  address: Address,
  entries: Entries,
  yes: boolean,
): Promise<void> {
  const { ui } = app;
  const { protocol = 'https', host, port, path } = address;
  if (sendsPath(app.git, address)) return ui.log(`Git's useHttpPath is on for ${host}, as this rule needs.`);
  ui.log(`Git's useHttpPath is off for ${host}, so git leaves out the path and this rule cannot answer.`);

  // A login without a path does not answer a request that has one, so the setting then covers only the rule's path.
  const hasLogins = [...liveEntries(entries)].some(([key, entry]) => isLogin(entry) && !parseKey(key).path);
  const segments = segmentsOf(path).join('/');
  const urls = (hasLogins ? [segments, `${segments}.git`] : [undefined]).map((one) =>
    formatKey({ protocol, host, port, path: one }),
  );
  const agreed = yes || (await askYesNo('Turn it on?', true));
  if (agreed)
    await apply(
      {
        config: urls.map((url) => ({
          add: newSetting(app.git, GLOBAL, { url, name: 'usehttppath', value: 'true' }),
        })),
      },
      app,
    );

  ui.log(
    agreed
      ? `Turned it on${hasLogins ? " for this path alone, so that the host's logins keep working" : ''}:`
      : 'To turn it on:',
  );
  for (const url of urls)
    ui.log(`  ${formatCommand(['git', 'config', '--global', credentialKey('useHttpPath', url), 'true'])}`);
  if (agreed && !sendsPath(app.git, address))
    ui.note({
      message: 'a later setting turns it off again',
      fixes: [{ say: 'see', run: ['git', 'config', '--list', '--show-origin'] }],
    });
}

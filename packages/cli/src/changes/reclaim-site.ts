// Setup can leave a site to Git Credential Manager. Once the user signs in or out there with `multi`, git must ask our
// store.
import type { Store } from '@git-credential-multi/core';
import type { ConfigEdit } from '../git/config';
import { managerSiteLines } from '../git/earlier-helpers';
import type { App } from '../stores/app';
import { roleOn } from '../stores/chain';
import { apply } from './apply';

/** The edits that give a URL's site back to the store, where a switch had left it to Git Credential Manager. */
export function reclaimEdits(app: App, url: string, store: Store): ConfigEdit[] {
  const edits = managerSiteLines(app.git, url).map((line) => ({ remove: line }));
  return app.git
    .with(edits)
    .helpersFor(url)
    .some((line) => roleOn(app, line, store))
    ? edits
    : [];
}

/** Makes git ask the store about this URL again. A command calls it after saving a secret for the URL. */
export async function reclaimSite(app: App, url: string, store: Store): Promise<void> {
  const config = reclaimEdits(app, url, store);
  if (!config.length) return;
  await apply({ config }, app);
  app.ui.log('For that host, git now uses this store instead of Git Credential Manager.');
}

// Adds gh, glab or az to our helper line as a `--source`, so that git gets the token which that tool keeps renewing.
import type { Store } from '@git-credential-multi/core';
import type { Request } from '@git-credential-multi/core/internal/entries';
import { InputError } from '@git-credential-multi/core/internal/kit';
import { replacing } from '../git/edit-config';
import type { CliName } from '../git/known-helpers';
import type { App } from '../stores/app';
import { CliSource } from '../stores/cli-source';
import { flagsOf, helperLineOf } from '../stores/helper-line';
import { listOf } from '../stores/spec';
import { apply } from './apply';
import { helperValue } from './line-text';
import { isOwnStore } from './plan-setup';
import { reclaimEdits } from './reclaim-site';

/**
 * Adds the source to the helper line through which git asks `store` about `url`, ahead of the line's other sources.
 * `login` names the account that the source may answer for again.
 */
export async function addSource(
  app: App,
  store: Store,
  url: string,
  name: CliName,
  login: Request,
): Promise<void> {
  const reclaiming = reclaimEdits(app, url, store);
  const line = app.git
    .with(reclaiming)
    .helpersFor(url)
    .find((one) => isOwnStore(app, one, store));
  if (!line || line.scope === 'command')
    throw new InputError(
      `${name} keeps renewing that token, so git must ask ${name} for it, but git's config has no helper line for this store to add ${name} to`,
      {
        fixes: [{ say: 'to set that up, run', run: ['multi', 'setup', '--source', name], onStore: true }],
      },
    );
  const flags = flagsOf(line);
  const sources = listOf(flags.source);
  const value = sources.includes(name)
    ? line.value
    : helperValue(helperLineOf(line).spec, { ...flags, source: [name, ...sources] });
  await apply({ config: [...replacing(line, value), ...reclaiming] }, app);
  new CliSource(name).signBackIn(login);
}

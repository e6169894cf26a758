// `multi setup --undo`: puts git's config back, and offers the logins to the helper that git used before.
import { explaining, type Problem, problemOf } from '@git-credential-multi/core/internal/kit';
import type { Helper } from '../git/config';
import { formerHelpers, undoSwitchEdits } from '../git/earlier-helpers';
import type { Place } from '../git/find-lines';
import { helperName, isOurs, settingOf } from '../git/helper-lines';
import { helperTitle, isManager, keepsLogins } from '../git/known-helpers';
import { isStoreHelper } from '../git/plaintext-helpers';
import { sampleOf } from '../git/url-match';
import type { App } from '../stores/app';
import { chainOf } from '../stores/chain';
import { sourceLinesOf } from '../stores/helper-line';
import type { OpenStore } from '../stores/open-store';
import { maySafelyAsk } from '../stores/sources';
import { storeWords } from '../stores/spec';
import { askYesNo, canAsk } from '../system/questions';
import { apply } from './apply';
import { assertDockerKeepsLogins, dockerUsesUs } from './docker-guard';
import { handOver } from './hand-over';
import { shownLine } from './line-text';
import { linesToUndo } from './plan-setup';
import { keyFilter } from './sample-urls';
import type { SetupOptions, SetupResult } from './setup';
import { configInWords } from './show-setup';
import { managerSettings } from './sources/manager-store';

/** `failure` says why the logins were not handed over, though the user agreed. */
export async function undoSetup(
  app: App,
  { place, dryRun, verbose, yes }: Pick<SetupOptions, 'place' | 'dryRun' | 'verbose' | 'yes'>,
): Promise<{ result: SetupResult; failure?: Problem }> {
  const { ui, git } = app;
  const lines = linesToUndo(git, place);
  const config = [...undoSwitchEdits(git, place), ...lines.map((helper) => ({ remove: helper }))];
  const replaced = [...lines.flatMap(sourceLinesOf), ...formerHelpers(git, place)].map(({ value }) => value);
  const restored = git
    .with(config)
    .helpersFor(place.url && sampleOf(place.url))
    .filter((one) => keepsLogins(one) && replaced.includes(one.value));
  const own = chainOf(app, lines).find(({ role }) => role === 'own');
  await assertDockerKeepsLogins(app, git.with(config));
  await apply({ config, drivers: 'remove' }, app, { dryRun });

  const removed = dryRun ? 'This would remove' : 'Removed';
  for (const { value, via, file } of lines.filter((one) => one.value)) {
    ui.log(
      `${removed} this helper's line from ${via.length ? file : configInWords(place)}. The store is unchanged.`,
    );
    if (dryRun || verbose) ui.log(`  ${shownLine(value)}`);
  }
  if (!lines.length) ui.log(`There is no such line in ${configInWords(place)}.`);
  for (const helper of restored) ui.log(`Git ${dryRun ? 'would use' : 'uses'} ${helperTitle(helper)} again.`);
  for (const helper of app.git.helpers.filter((one) => isOurs(one) && !lines.includes(one)))
    ui.log(`Git still uses this helper through ${settingOf(helper)}.`);
  if (await dockerUsesUs())
    ui.log({
      message: 'Docker still uses this helper',
      fixes: [{ say: 'to undo that too, run', run: ['multi', 'setup', '--docker', '--undo'] }],
    });

  // Git's cache would forget the logins within minutes.
  const heir = restored.find((one) => helperName(one) !== 'cache' && maySafelyAsk(git, one));
  if (own && !heir && !app.git.helpers.some(isOurs) && !dryRun)
    ui.log({
      message: 'Git no longer gets the logins in that store',
      fixes: [{ say: 'to give them to another helper, run', run: exportCommand('NAME', own.store) }],
    });
  const failure = own && heir && !dryRun ? await offerLogins(app, place, own.store, heir, yes) : undefined;
  return { result: { store: null, dryRun, entries: [], lost: null, gained: null }, failure };
}

async function offerLogins(
  app: App,
  place: Place,
  store: OpenStore,
  heir: Helper,
  yes: boolean,
): Promise<Problem | undefined> {
  const title = helperTitle(heir);
  const isPlaintext =
    isStoreHelper(heir) || (isManager(heir) && managerSettings(app.git).store === 'plaintext');
  const question = `Save your logins in ${title}${isPlaintext ? ', in plaintext' : ''}? They replace any that it has for the same accounts.`;
  const fixes = [
    {
      say: 'to do that later, run',
      run: exportCommand(heir.value, store),
    },
  ];
  if (!yes && !(canAsk() && (await askYesNo(question, !isPlaintext))))
    return void app.ui.log({
      message: `The logins that you saved since the switch were not copied to ${title}`,
      fixes,
    });
  return handOver(app, store, heir.value, keyFilter(place.url)).then(
    () => undefined,
    (error: unknown) => ({
      ...explaining(`not all logins were copied to ${title}`, problemOf(error)),
      fixes,
    }),
  );
}

function exportCommand(helper: string, { spec }: OpenStore): string[] {
  return ['multi', 'export', '--helper', helper, ...storeWords(spec)];
}

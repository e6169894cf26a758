// Tells the user what `multi setup` is about to do, in plain words.
import { type Action, displayKey, entryName } from '@git-credential-multi/core/internal/entries';
import { counted, formatCommand, type Problem, someOf } from '@git-credential-multi/core/internal/kit';
import { credentialKey, type Helper, isFromRepository } from '../git/config';
import { sitesOfManager } from '../git/earlier-helpers';
import type { Place } from '../git/find-lines';
import { helperTitle, isManager } from '../git/known-helpers';
import { mustPrecede } from '../git/place-line';
import type { App } from '../stores/app';
import { chainOf } from '../stores/chain';
import { sourceLinesOf, sourceName } from '../stores/helper-line';
import { commandOn } from '../stores/open-store';
import { listOf, storeWords, wordsFromSpec } from '../stores/spec';
import type { Ui } from '../system/ui';
import { type Copy, itemsTo } from './copy';
import { helperValue, shownLine } from './line-text';
import { type LinePlan, outdatedLines } from './plan-setup';
import type { Switch } from './plan-switch';
import type { Listing } from './sources/earlier-logins';

export function configInWords({ scope }: Place): string {
  return scope === 'local' ? "this repository's git config" : 'your global git config';
}

function placeInWords(place: Place): string {
  return `${isFromRepository(place) ? ' in this repository' : ''}${place.url ? ` for ${displayKey(place.url)}` : ''}`;
}

/** `leaves` is true if git will stop using the store that the line named before. */
export function showLine(app: App, place: Place, line: LinePlan, leaves: boolean): void {
  const { ui, git } = app;
  const { store, old, flags, also } = line;
  const where = placeInWords(place);
  const isWritten = old?.value === helperValue(store.spec, flags);
  const verb = flags['read-only'] ? 'read logins' : 'keep your logins';
  ui.log(
    `Git ${isWritten ? 'is already set up to' : 'will'} ${verb}${where} ${flags['read-only'] ? 'from' : 'in'} ${store.id}.`,
  );
  for (const { id } of also) ui.log(`It will also read ${id}.`);
  const { 'sign-in': signsIn, ...shown } = flags;
  if (signsIn) ui.log('Where git has no login yet, it will lead you through signing in.');
  const options = storeWords({ backend: '', options: {} }, { ...shown, also: [], source: [] }).slice(2);
  if (options.length) ui.log(`The helper's options are: ${formatCommand(options)}`);

  const [from] = old && leaves ? chainOf(app, [old]) : [];
  if (leaves)
    ui.log({
      message: `Git will no longer use ${from?.store.id ?? 'the store that it has now'}. No entries are moved`,
      fixes: from && [
        {
          say: 'to copy them, run',
          run: [
            'multi',
            'migrate',
            '--from',
            wordsFromSpec(from.store.spec),
            '--to',
            wordsFromSpec(store.spec),
          ],
        },
      ],
    });
  const dropped = (old ? sourceLinesOf(old) : []).filter(
    ({ value }) => !listOf(flags.source).includes(sourceName(value)),
  );
  for (const source of dropped)
    ui.log(
      `Git will no longer fall back on ${helperTitle(source)} for logins that are not in the store yet.`,
    );
  for (const site of dropped.some(isManager) ? sitesOfManager(git) : []) ui.log(managerSiteNote(site));
  if (line.absorbed.length)
    ui.log(
      `Setup removes that store's separate helper line from ${configInWords(place)}, since it is no longer needed.`,
    );
  const outdated = outdatedLines(git, place, line).length;
  if (outdated)
    ui.log(`Setup also updates ${counted(outdated, 'other line')} of this helper, to work with any PATH.`);
  if (old && mustPrecede(git, old))
    ui.log(
      'Setup moves this helper earlier in the config, so that a host with a helper of its own keeps using only that one.',
    );
}

/** The shell text, for --dry-run and --verbose. */
export function showLineText({ ui, git }: App, place: Place, line: LinePlan): void {
  const { store, old } = line;
  const show = (heading: string, text: string): void => [heading, `  ${text}`].forEach((one) => ui.log(one));
  const value = helperValue(store.spec, line.flags);
  show(
    old?.value === value
      ? `This line is in ${configInWords(place)} already:`
      : `This line goes into ${configInWords(place)}:`,
    `${credentialKey('helper', place.url && displayKey(place.url))} = ${value}`,
  );
  const going = (heading: string, helpers: readonly Helper[]): void =>
    helpers.forEach((one) => show(heading, shownLine(one.value)));
  going('It replaces:', old && old.value !== value ? [old] : []);
  going('This line is removed:', line.absorbed);
  going('This line is updated:', outdatedLines(git, place, line));
}

export function showSwitch(
  ui: Ui,
  place: Place,
  { line, listings, gap, notCopied, managerSites }: Switch,
  copy?: Copy,
): void {
  if (!listings.length) return;
  const titles = [...new Set(listings.map(({ helper }) => helperTitle(helper)))];
  for (const title of titles) {
    const listed = listings.filter(({ helper, sources }) => helperTitle(helper) === title && sources);
    showListing(
      ui,
      title,
      listed.length ? listed.flatMap(({ sources = [] }) => sources) : undefined,
      notCopied === 'narrow',
    );
  }
  if (gap)
    ui.note({
      ...gap,
      message: `${gap.message}, so the logins of any later helper are copied only as git uses them`,
    });
  if (notCopied === 'shared')
    ui.log({
      message: 'Other people can read this store, so each login is copied only when git uses it',
      fixes: [{ say: 'to copy them all, run', run: commandOn(line.store, 'import') }],
    });
  const keys = (...actions: Action[]): string =>
    copy ? someOf(itemsTo(copy, ...actions).map(({ key }) => entryName(key))) : '';
  if (keys('add')) ui.log(`Setup copies these into the store: ${keys('add')}.`);
  if (keys('overwrite'))
    ui.log(
      `The store has a different secret than git uses now for: ${keys('overwrite')}. Setup replaces it, and you can restore the old one.`,
    );
  if (keys('skip'))
    ui.log(
      `Setup does not copy these, because the store already has a secret for them, which git will use: ${keys('skip')}.`,
    );
  for (const site of managerSites) ui.log(managerSiteNote(site));
  ui.log(
    `Git will stop saving logins${placeInWords(place)} in ${titles.join(' and ')}. A login that the store lacks is still looked up there.`,
  );
}

export function managerSiteNote(site: string): Problem {
  return {
    message: `Git Credential Manager stays the helper for ${displayKey(site)}, since only it can renew your sign-in there`,
    fixes: [{ say: 'to replace that sign-in, run', run: ['multi', 'login', site] }],
  };
}

function showListing(ui: Ui, title: string, sources: Listing['sources'], isNarrow: boolean): void {
  const later = 'copied when git first uses it';
  if (!sources)
    return ui.log(
      isNarrow
        ? `Each login in ${title} is ${later} here.`
        : `The logins in ${title} cannot be listed, so each is ${later}.`,
    );
  const count = sources.flatMap(({ found }) => found).length;
  const [problem, ...more] = sources
    .flatMap(({ problems }) => problems)
    .filter(({ kind }) => kind === 'unreadable');
  if (count || !problem) ui.log(`Found ${counted(count, 'login')} in ${title}.`);
  if (!problem) return;
  const first = `${problem.line ? `line ${problem.line}: ` : ''}${problem.message}`;
  ui.log(
    `Not all of ${title} can be listed (${first}${more.length ? `, and ${more.length} more` : ''}). Any other login there is ${later}.`,
  );
}

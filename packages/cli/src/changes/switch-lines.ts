// The edits to git's config that make git ask one store where it has asked another.
import type { Store } from '@git-credential-multi/core';
import { type Address, formatKey } from '@git-credential-multi/core/internal/entries';
import type { ConfigEdit, GitConfig, Helper } from '../git/config';
import type { Setting } from '../git/config-includes';
import { replacing, settingBeside } from '../git/edit-config';
import { GLOBAL, liveAt } from '../git/find-lines';
import { setHelperLine } from '../git/place-line';
import { covers, sampleOf } from '../git/url-match';
import type { App } from '../stores/app';
import { linesNaming } from '../stores/chain';
import { flagsOf, helperLineOf } from '../stores/helper-line';
import type { OpenStore } from '../stores/open-store';
import { specFromWords, type StoreSpec, wordsFromSpec } from '../stores/spec';
import { alsoValue, helperValue } from './line-text';

/** The lines that name a store, and that a user's command may change. */
function editableLines(app: App, store: Store): Helper[] {
  return linesNaming(app, store).filter(({ scope }) => scope !== 'system' && scope !== 'command');
}

/** The line with `target` in the place of `source`. A store that the line only reads stays one that it only reads. */
function switchedValue(app: App, line: Helper, source: Store, target: OpenStore): string {
  const { spec, also, policy } = helperLineOf(line);
  const own = app.open(spec).id === source.id ? target : app.open(spec);
  const asked = new Set([own.id]);
  const others = also.flatMap((other, at) => {
    const written = policy.also[at] ?? '';
    if (other instanceof Error) return written;
    const isSource = app.open(other).id === source.id;
    const { id } = isSource ? target : app.open(other);
    if (asked.has(id)) return [];
    asked.add(id);
    return isSource ? alsoValue(target.spec) : written;
  });
  return helperValue(own.spec, { ...flagsOf(line), also: others });
}

/**
 * Edits each line that names the source, in place, for the given sites or for all. A line that names a third store is
 * never replaced. Returns undefined if no line can be switched and git does not use the target either.
 */
export function planSwitch(
  app: App,
  source: Store,
  target: OpenStore,
  sites?: readonly Address[],
): ConfigEdit[] | undefined {
  const lines = editableLines(app, source);
  const isSwitched = linesNaming(app, target).length > 0;
  if (!lines.length && !isSwitched)
    return liveAt(app.git, GLOBAL).length
      ? undefined
      : setHelperLine(app.git, GLOBAL, helperValue(target.spec, {}));

  const edits: ConfigEdit[] = [];
  for (const line of lines) {
    const value = switchedValue(app, line, source, target);
    const patterns = sites?.map(formatKey);
    if (!patterns || patterns.some((site) => covers(site, line.url))) edits.push(...replacing(line, value));
    else for (const site of patterns) edits.push(...switchSite(app.git.with(edits), line, value, site));
  }
  return edits.length || isSwitched ? edits : undefined;
}

/**
 * Gives one site its own copy of the helpers up to `line`, with `value` in that line's place. The copy starts with an
 * empty line. Without that, git would go on saving the site's logins in the source.
 */
function switchSite(git: GitConfig, line: Helper, value: string, site: string): ConfigEdit[] {
  const view = git.around(line);
  if (!view.helpersFor(sampleOf(site)).includes(line)) return [];
  const earlier = view.helpers
    .slice(0, view.helpers.indexOf(line))
    .filter(({ url }) => covers(url, site) || covers(site, url));
  const live = earlier.slice(earlier.findLastIndex((one) => !one.value && covers(one.url, site)) + 1);
  const copies = [
    { url: site, value: '' },
    ...live.map((one) => ({ url: covers(site, one.url) ? one.url : site, value: one.value })),
    { url: site, value },
  ];
  return copies
    .toReversed()
    .map((copy) => ({ add: settingBeside(line, { ...copy, name: 'helper' }), after: line }));
}

/**
 * Without --from, a move finds its source on git's helper line, and --switch changes that line. This setting records
 * the source until it is empty, so that the same command can find it again after a crash.
 */
const MOVING_FROM = 'multimovingfrom';

export function markMove(line: Helper, source: StoreSpec): { add: Setting; before: Helper } {
  return {
    add: settingBeside(line, { url: line.url, name: MOVING_FROM, value: wordsFromSpec(source) }),
    before: line,
  };
}

/** The moves that were switched, and then stopped before their source was empty. */
export function unfinishedMoves(git: GitConfig): { marker: Setting; source: StoreSpec }[] {
  return git.credentials
    .filter(({ name }) => name === MOVING_FROM)
    .map((marker) => ({ marker, source: specFromWords('credential.multiMovingFrom', marker.value) }));
}

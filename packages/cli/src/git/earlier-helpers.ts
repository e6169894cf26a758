// Edits git's config to switch to this helper. Git saves each login in every helper that it asks, so helpers that keep
// logins have to leave its list, and ours replaces the first of them. Every edit can be undone from the config alone:
//
// - A line in the user's own config is renamed to `multiFormerHelper`, and stays where it is.
// - A line that we cannot change, as in the system's config, is dropped by an empty `helper =`. That drops the other
//   helpers before it too, so those are written again after it.
// - Each added line except our own ends with a comment that names the command.
import { formatCommand } from '@git-credential-multi/core/internal/kit';
import { type ConfigEdit, type GitConfig, type Helper, isFromRepository, isHelper } from './config';
import { conditionsOf, type Setting } from './config-includes';
import { isSameSection } from './config-text';
import { commentOn, newSetting, pathOf, settingBeside } from './edit-config';
import { helpersAt, type Place, settingsAt, setupCommand } from './find-lines';
import { canChange } from './git-lock';
import { isOurs } from './helper-lines';
import { isManager, keepsLogins, makesTokens } from './known-helpers';
import { sectionStart } from './place-line';
import { covers, sampleOf } from './url-match';

const FORMER_HELPER = 'multiformerhelper';

function commentFor(place: Place): string {
  return `added by ${formatCommand(setupCommand(place))}`;
}

/**
 * The helper lines that git runs for all or some of a place's URLs, in order. Lines in a narrower scope are left out,
 * since git runs them later anyway.
 */
function linesOver(git: GitConfig, place: Place): Helper[] {
  const scopes = isFromRepository(place) ? ['system', 'global', 'local'] : ['system', 'global'];
  const all = isFromRepository(place) ? git.helpers : git.everywhere.filter(isHelper);
  const lines = all.filter(
    ({ scope, url }) => scopes.includes(scope) && (covers(url, place.url) || covers(place.url, url)),
  );
  return lines.slice(lines.findLastIndex((one) => !one.value && servesAll(one, place)) + 1);
}

/** Whether a line counts for all of a place's URLs and repositories. */
function servesAll(line: Helper, place: Place): boolean {
  return covers(line.url, place.url) && (isFromRepository(place) || !conditionsOf(line).length);
}

/**
 * Finds where an empty `helper =` must go to turn off those `helpers` that we cannot edit, and lists every line that it
 * turns off. It goes before `anchor`, or without one, at the end of the place's file.
 */
function resetFor(
  git: GitConfig,
  place: Place,
  helpers: readonly Helper[],
): { anchor?: Setting; dropped: Helper[] } {
  const own = helpersAt(git, place);
  const last = helpers.findLast((one) => !own.includes(one) || !canChange(pathOf(one)));
  if (!last) return { dropped: [] };
  const later = git.everywhere
    .slice(git.everywhere.indexOf(last) + 1)
    .filter((one) => one.scope === place.scope && canChange(pathOf(one)));
  const includes = git.everywhere.filter(isHelper).flatMap(({ via }) => via);
  const next = later.find((one) => isHelper(one) || includes.includes(one));
  const anchor = next && sectionStart(later, next);
  const end = anchor ? git.everywhere.indexOf(anchor) : Infinity;
  return { anchor, dropped: linesOver(git, place).filter((one) => git.everywhere.indexOf(one) < end) };
}

/**
 * The helpers that our line at this place can replace. There are none if a broader line of ours already serves the
 * place, or if the empty `helper =` would turn off a line that we could not write again after it.
 */
export function earlierHelpers(git: GitConfig, place: Place): Helper[] {
  const lines = linesOver(git, place);
  const own = helpersAt(git, place);
  if (lines.some((one) => isOurs(one) && servesAll(one, place) && !own.includes(one))) return [];
  const keepers = lines.filter((one) => servesAll(one, place) && keepsLogins(one));
  const { dropped } = resetFor(git, place, keepers);
  const isStuck = (one: Helper): boolean =>
    (isOurs(one) && servesAll(one, place)) || (!isFromRepository(place) && conditionsOf(one).length > 0);
  return dropped.some(isStuck) ? [] : keepers;
}

/** Edits that add lines one after another: before `anchor`, or else at the end of the place's file. */
function adding(
  git: GitConfig,
  place: Place,
  lines: readonly Partial<Helper>[],
  anchor?: Setting,
): ConfigEdit[] {
  return lines.map(({ url, value = '', comment }) => {
    const line = { url, name: 'helper', value, comment };
    return anchor
      ? { add: settingBeside(anchor, line), before: anchor }
      : { add: newSetting(git, place, line) };
  });
}

/**
 * Takes `keepers`, the helpers that keep logins, off git's list. Our `line` goes where the first of them was, and
 * before any helper that only makes tokens.
 */
export function switchEdits(
  git: GitConfig,
  place: Place,
  line: Helper,
  keepers: readonly Helper[],
): ConfigEdit[] {
  const lines = linesOver(git, place);
  const ahead = lines.slice(0, Math.max(0, lines.indexOf(line)));
  const displaced = lines.filter(
    (one) => keepers.includes(one) || (ahead.includes(one) && servesAll(one, place) && makesTokens(one)),
  );
  if (!displaced.length) return [];
  const { anchor, dropped } = resetFor(git, place, displaced);
  const first =
    lines.find((one) => one === line || displaced.includes(one) || (dropped.includes(one) && !one.value)) ??
    line;
  const comment = commentFor(place);
  const reset = { url: line.url, value: '', comment };

  const copies = dropped.flatMap((one) => [
    ...(one === first ? [line] : []),
    ...(keepers.includes(one) || one === line
      ? []
      : [{ url: covers(one.url, place.url) ? line.url : one.url, value: one.value, comment }]),
  ]);
  // Even with nothing to turn off, an empty line is useful: it keeps out a helper that the system's config gains later.
  const needsReset =
    first === lines[0] && keepers.length > 0 && !helpersAt(git, place).some(({ value }) => !value);
  const added = dropped.length
    ? adding(git, place, [reset, ...copies], anchor)
    : adding(git, place, [...(needsReset ? [reset] : []), line], first);
  const renames = keepers
    .filter((one) => !dropped.includes(one))
    .flatMap((one) => renaming(one, FORMER_HELPER));
  return [...added, { remove: line }, ...renames];
}

function renaming(setting: Setting, name: string): ConfigEdit[] {
  return [{ add: { ...setting, name }, before: setting }, { remove: setting }];
}

/**
 * Makes Git Credential Manager the only helper for a site, in a new section after that of our `line`. A site that
 * already has helpers of its own keeps them.
 */
export function managerSiteEdits(
  git: GitConfig,
  place: Place,
  line: Helper,
  site: string,
  manager: string,
): ConfigEdit[] {
  const asked = git.outside().helpersFor(site);
  if (!asked.includes(line) || asked.some(({ url }) => url !== undefined && url !== line.url)) return [];
  const later = git.everywhere.slice(git.everywhere.indexOf(line));
  const end = later.findIndex((one) => one.file !== line.file || !isSameSection(one, line));
  const after = later.at(end < 0 ? -1 : end - 1) ?? line;
  const url = covers(site, line.url) ? line.url : site;
  return [manager, ''].map((value) => ({
    add: settingBeside(line, { url, name: 'helper', value, comment: `${commentFor(place)}${UNTIL_LOGIN}` }),
    after,
  }));
}

const UNTIL_LOGIN = ', until multi login';

/** The lines that leave a site to Git Credential Manager: all of them, or those for one URL. */
export function managerSiteLines(git: GitConfig, url?: string): Helper[] {
  return git.helpers.filter(
    (one) =>
      one.url !== undefined &&
      one.scope === 'global' &&
      (!one.value || isManager(one)) &&
      (url === undefined || covers(one.url, sampleOf(url))) &&
      commentOn(git, one)?.endsWith(UNTIL_LOGIN),
  );
}

export function sitesOfManager(git: GitConfig): string[] {
  return [...new Set(managerSiteLines(git).flatMap(({ url }) => url ?? []))];
}

/** The helpers that a switch has renamed at a place. */
export function formerHelpers(git: GitConfig, place: Place): Setting[] {
  return settingsAt(git, place).filter(({ name }) => name === FORMER_HELPER);
}

/** The lines that a switch has added for a place, except our own helper line. */
export function addedLines(git: GitConfig, place: Place): Helper[] {
  const comments = [commentFor(place), commentFor(place) + UNTIL_LOGIN];
  return git.helpers.filter(
    (one) => one.scope === place.scope && comments.includes(commentOn(git, one) ?? ''),
  );
}

/** Puts git's list of helpers back as it was before the switch. The caller removes our own line. */
export function undoSwitchEdits(git: GitConfig, place: Place): ConfigEdit[] {
  return [
    ...formerHelpers(git, place).flatMap((one) => renaming(one, 'helper')),
    ...addedLines(git, place).map((one) => ({ remove: one })),
  ];
}

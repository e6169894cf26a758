// Decides where our line goes in git's config. An empty `helper =`, called a reset, hands a host or a folder to a
// helper of its own, such as gh. If our broader line came after the reset, git would ask us there too, and we would
// save that helper's secrets.
import { type ConfigEdit, type GitConfig, type Helper, isHelper } from './config';
import { conditionsOf, type Setting } from './config-includes';
import { isSameSection } from './config-text';
import { newSetting, replacing, settingBeside } from './edit-config';
import { helpersByPattern, type Place } from './find-lines';
import { canChange } from './git-lock';
import { isOurs } from './helper-lines';
import { covers } from './url-match';

/** If a line in the user's config would undo such a reset where it is, gives the setting that it must go before. */
export function mustPrecede(git: GitConfig, line: Helper): Setting | undefined {
  if (line.scope !== 'global' || conditionsOf(line).length) return undefined;
  const all = git.everywhere.filter(({ scope }) => scope === 'global');
  const earlier = all.includes(line) ? all.slice(0, all.indexOf(line)) : all;
  const resets = earlier.filter((one) => isHelper(one) && !one.value);
  // The line has to stay after a reset that would drop it everywhere.
  const floor = resets.findLast((one) => !conditionsOf(one).length && covers(one.url, line.url));
  const undone = resets
    .slice(floor ? resets.indexOf(floor) + 1 : 0)
    .find(({ url }) => covers(line.url, url) || covers(url, line.url));
  // If both resets are in the same included file, the line goes into that file.
  const anchor = undone && [...undone.via, undone].find((one) => !floor?.via.includes(one));
  if (!anchor || !canChange(anchor.file) || !canChange(line.file)) return undefined;
  return sectionStart(all, anchor);
}

/**
 * The setting that a new line goes before so that it precedes `anchor`. That is the start of the anchor's section, as
 * long as this keeps the order of the helpers.
 */
export function sectionStart(all: readonly Setting[], anchor: Setting): Setting {
  const passes = (one: Setting): boolean =>
    one.file === anchor.file && isSameSection(one, anchor) && !['helper', 'path'].includes(one.name);
  return all[all.slice(0, all.indexOf(anchor)).findLastIndex((one) => !passes(one)) + 1] ?? anchor;
}

/** Adds a helper line before `anchor`. */
function addBefore(anchor: Setting, { url, name, value }: Helper): ConfigEdit {
  return { add: settingBeside(anchor, { url, name, value }), before: anchor };
}

/** The edits that put our line at a place. It replaces `old` or goes last, but before any reset that it would undo. */
export function setHelperLine(git: GitConfig, place: Place, value: string, old?: Helper): ConfigEdit[] {
  const line = old ?? newSetting(git, place, { url: place.url, name: 'helper', value });
  const anchor = mustPrecede(git, line);
  if (anchor) return [addBefore(anchor, { ...line, value }), ...(old ? [{ remove: old }] : [])];
  return old ? replacing(old, value) : [{ add: line }];
}

/**
 * The edits that move our line up to the position of the `going` lines, which are being removed. Otherwise git would
 * first ask any other helper between them and our line, and that helper may hold another account.
 */
export function takeTurn(
  git: GitConfig,
  going: readonly Helper[],
  isSuccessor: (line: Helper) => boolean,
): ConfigEdit[] {
  const others = git.everywhere.filter((one) => isHelper(one) && !isOurs(one) && !going.includes(one));
  for (const other of others) {
    for (const asked of helpersByPattern(git.around(other)).values()) {
      const earlier = asked.includes(other) ? asked.slice(0, asked.indexOf(other)) : [];
      const leaving = earlier.find((one) => going.includes(one));
      const line = asked.find((one) => isSuccessor(one) && !conditionsOf(one).length);
      if (!leaving || !line || earlier.some(isSuccessor)) continue;
      const anchor = [...other.via, other].find((one) => !leaving.via.includes(one));
      if (anchor?.scope !== line.scope) continue;
      const edits = [addBefore(anchor, line), { remove: line }];
      // Another of our lines may stand behind that helper for another URL.
      return [...edits, ...takeTurn(git.with(edits), going, isSuccessor)];
    }
  }
  return [];
}

// Where one of our lines belongs. An empty `helper =` gives a host or a folder to a helper of its own, such as gh.
// A broader line after it would undo that, and save that helper's secrets.
import { type ConfigEdit, type GitConfig, type Helper, isHelper } from './config';
import { conditionsOf, type Setting } from './config-includes';
import { isSameSection } from './config-text';
import { newSetting, replacing, settingBeside } from './edit-config';
import { helpersByPattern, type Place } from './find-lines';
import { canChange } from './git-lock';
import { isOurs } from './helper-lines';
import { covers } from './url-match';

/** The setting that a line in the user's config has to stand before, if it would undo such a reset where it is. */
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
  // Where both come through one include, the line goes into that file.
  const anchor = undone && [...undone.via, undone].find((one) => !floor?.via.includes(one));
  if (!anchor || !canChange(anchor.file) || !canChange(line.file)) return undefined;
  return sectionStart(all, anchor);
}

/** What a new line goes before, so that it precedes `anchor`: the whole section, where that changes no order of helpers. */
export function sectionStart(all: readonly Setting[], anchor: Setting): Setting {
  const passes = (one: Setting): boolean =>
    one.file === anchor.file && isSameSection(one, anchor) && !['helper', 'path'].includes(one.name);
  return all[all.slice(0, all.indexOf(anchor)).findLastIndex((one) => !passes(one)) + 1] ?? anchor;
}

/** Adds a helper line before `anchor`. */
function addBefore(anchor: Setting, { url, name, value }: Helper): ConfigEdit {
  return { add: settingBeside(anchor, { url, name, value }), before: anchor };
}

/** The edits that put one of our lines at a place: instead of `old`, or else last, but before any reset that it would undo. */
export function setHelperLine(git: GitConfig, place: Place, value: string, old?: Helper): ConfigEdit[] {
  const line = old ?? newSetting(git, place, { url: place.url, name: 'helper', value });
  const anchor = mustPrecede(git, line);
  if (anchor) return [addBefore(anchor, { ...line, value }), ...(old ? [{ remove: old }] : [])];
  return old ? replacing(old, value) : [{ add: line }];
}

/**
 * The edits that let our line take the turn of the lines that are `going`. Another program's helper that git asks
 * between them would otherwise be first, and may hold another account. So our line moves ahead of that helper.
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

// An empty `helper =` gives a host to its own helper, such as gh. A broader line after it would undo that, and save
// that helper's short-lived secrets.
import type { Helper } from './helper-lines';
import { canChange } from './config-text';
import { isSameLine, outline, type Spot } from './config-includes';
import { covers } from './url-match';

export interface Move {
  readonly before: Spot;
  /** The number of the setting in that file which would drop the line, or -1. */
  readonly after: number;
}

/** Where one of our lines in the user's config belongs, if it undoes such a reset and can move. */
export function moveFor(line: Helper): Move | undefined {
  const all = line.scope === 'global' ? outline() : [];
  const at = all.findLastIndex((one) => !one.conditional && isSameLine(one, line));
  const resets = all.slice(0, Math.max(at, 0)).filter(({ value }) => !value);
  const floor = resets.findLastIndex(({ url, conditional }) => !conditional && covers(url, line.url));
  const undone = resets.slice(floor + 1).find(({ url }) => covers(line.url, url) || covers(url, line.url));
  const dropping = resets[floor]?.spots ?? [];
  // Where both come through one include, the line goes into that file.
  const depth = undone?.spots.findIndex(
    ({ file, index }, i) => file !== dropping[i]?.file || index !== dropping[i].index,
  );
  const before = undone?.spots[depth ?? 0];
  if (!before || !canChange(before.file) || !canChange(line.file)) return undefined;
  const last = dropping[depth ?? 0];
  return { before, after: last?.file === before.file ? last.index : -1 };
}

import { readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { assertResponsive, realPath } from '@git-credential-multi/core/internal/kit';

/** What Syncthing, Dropbox, Nextcloud and Seafile; iCloud and Google Drive; and OneDrive add to a name. */
function isConflictMark(mark: string): boolean {
  const machine = `-${hostname().split('.')[0]}`.toLowerCase();
  return (
    /^[ ._-].*[ck]onfli[ck]t/i.test(mark) ||
    /^( \d{1,2}| ?\(\d+\)|-(DESKTOP|LAPTOP)-[\w-]+)$/.test(mark) ||
    mark.toLowerCase() === machine
  );
}

function copiesBeside(path: string): string[] {
  const name = basename(path);
  // The mark goes before one of the extensions, or last.
  const cuts = [...name.matchAll(/(?<!^)\.|$/g)].map(
    ({ index }) => [name.slice(0, index), name.slice(index)] as const,
  );
  const isCopy = (other: string): boolean =>
    cuts.some(
      ([start, end]) =>
        other.startsWith(start) &&
        other.endsWith(end) &&
        isConflictMark(other.slice(start.length, other.length - end.length)),
    );
  try {
    assertResponsive(path);
    return readdirSync(dirname(path))
      .filter(isCopy)
      .map((other) => join(dirname(path), other));
  } catch {
    return [];
  }
}

/** The copies that a sync program left beside a store, or beside the link to it. */
export function conflictCopies(file: string): string[] {
  return [...new Set([realPath(file), file].flatMap(copiesBeside).map(realPath))];
}

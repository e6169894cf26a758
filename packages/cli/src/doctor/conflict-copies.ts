import { readdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { assertResponsive, realPath } from '@git-credential-multi/core/internal/kit';

/**
 * Whether `mark` is what a sync program adds to the name of a conflict copy. The three tests are for Syncthing,
 * Dropbox, Nextcloud and Seafile; for iCloud and Google Drive; and for OneDrive.
 */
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
  // A sync program puts the mark before one of the extensions, or at the end of the name.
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

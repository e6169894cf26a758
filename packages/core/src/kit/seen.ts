// Remembers where this machine has found a store, so that one which goes missing is not taken for a new, empty one.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { realPath } from './files';
import { shortHash } from './hash';
import { makeFolder } from './sudo';

/** A link and its target each get a marker, since either of them can go missing. */
function markersOf(configDir: string, path: string): string[] {
  return [...new Set([path, realPath(path)])].map((name) => join(configDir, 'seen', shortHash(name, 32)));
}

/** Notes that a store is at `path`. Only the first call writes anything, and no call fails. */
export function markSeen(context: { readonly configDir: string }, path: string): void {
  try {
    // A marker is an empty folder, because making one takes a single step and so needs no lock.
    for (const marker of markersOf(context.configDir, path)) if (!existsSync(marker)) makeFolder(marker);
  } catch {
    // A user without a home, or with a read-only one, can still read the store.
  }
}

/** Whether `markSeen` was ever called for `path`, or for the place that its links lead to. */
export function wasSeen(context: { readonly configDir: string }, path: string): boolean {
  try {
    return markersOf(context.configDir, path).some((marker) => existsSync(marker));
  } catch {
    // Without a home there is no config folder.
    return false;
  }
}

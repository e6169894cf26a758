// Root often works on a user's files: under `sudo -E`, or in a container. What it writes must stay that user's.
import { existsSync, fchownSync, lchownSync, mkdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { dirname, sep } from 'node:path';
import { errnoOf } from './errors';
import { homeFolder } from './home';

/**
 * Returns who should own the file at `path` after root has written it. The path's symlinks must be resolved already.
 */
export function rightfulOwner(path: string): Stats | undefined {
  if (process.getuid?.() !== 0) return undefined;
  try {
    const old = statSync(path, { throwIfNoEntry: false });
    // The old owner is not trusted in a folder such as /tmp, where anyone can create a file and wait for root to fill
    // it.
    if (old?.uid && !(statSync(dirname(path)).mode & 0o1000)) return old;
    const home = realpathSync(homeFolder());
    return path.startsWith(home + sep) ? statSync(home) : undefined;
  } catch {
    return undefined;
  }
}

export function giveTo(owner: Stats | undefined, file: string | number): void {
  try {
    if (owner?.uid && typeof file === 'number') fchownSync(file, owner.uid, owner.gid);
    else if (owner?.uid) lchownSync(file as string, owner.uid, owner.gid);
  } catch {
    // Some file systems have no owners, and a container's root may not know this one.
  }
}

/** Makes a folder and any missing above it, with mode 0700. Root makes them for the owner of the nearest that is there. */
export function makeFolder(path: string): void {
  // Node's recursive mkdir reports a read-only file system as a missing folder.
  const parent = dirname(path);
  if (parent !== path && !existsSync(parent)) makeFolder(parent);
  try {
    mkdirSync(path, { mode: 0o700 });
  } catch (error) {
    if (errnoOf(error) === 'EEXIST' || existsSync(path)) return;
    throw error;
  }
  if (process.getuid?.() === 0) giveTo(statSync(parent), path);
}

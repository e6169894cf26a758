// Takes git's own lock on a file. Git changes FILE only while it holds FILE.lock, and never clears a stale lock.
import { accessSync, closeSync, constants, openSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  errnoOf,
  fileFailure,
  ownerName,
  ownerStatus,
  ProblemError,
  realPath,
} from '@git-credential-multi/core/internal/kit';

/** Git holds its locks for milliseconds. */
const PATIENCE_MS = 1_000;

/** Whether git could change a file. Git replaces the file, so it is the folder that must be writable. */
export function canChange(file: string): boolean {
  try {
    accessSync(dirname(realPath(file)), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Runs `work` under the lock that git takes to change `file`. */
export async function withGitLock<T>(file: string, work: () => T): Promise<T> {
  const lock = `${realPath(file)}.lock`;
  for (const start = Date.now(); !tryLock(lock, file); await sleep(20)) {
    if (isAbandoned(lock)) rmSync(lock, { force: true });
    else if (Date.now() - start > PATIENCE_MS)
      throw new ProblemError('failed', `git is changing ${file}`, {
        reason: 'busy',
        fixes: [{ say: 'if no git is running, remove its lock with', run: ['rm', lock] }],
      });
  }
  try {
    return work();
  } finally {
    rmSync(lock, { force: true });
  }
}

/** Our lock is a link that names this process, so that the next run can tell when its holder has died. */
function tryLock(lock: string, file: string): boolean {
  try {
    try {
      symlinkSync(ownerName(), lock);
    } catch {
      // Windows and some file systems have no symbolic links. If the link failed for another reason, this fails too.
      closeSync(openSync(lock, 'wx', 0o600));
    }
    return true;
  } catch (error) {
    if (errnoOf(error) === 'EEXIST') return false;
    throw fileFailure(`change ${file}`, error);
  }
}

function isAbandoned(lock: string): boolean {
  try {
    return ownerStatus(readlinkSync(lock)) === 'ended';
  } catch {
    // The lock is not a link, so git made it, or it has just been removed.
    return false;
  }
}

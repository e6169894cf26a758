import { readdirSync, rmdirSync, rmSync, statSync, utimes, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { errnoOf, fileFailure, StoreError } from './errors';
import { mayBeBusy } from './files';
import { shortHash } from './hash';
import { isOwnerComputing, ownerName, ownerStatus } from './owner';
import { makeFolder } from './sudo';

/** How long one holder may keep us waiting. The count starts again with each new holder. */
const PATIENCE_MS = 10_000;
/** A holder that is computing is slow and not stuck, as on an overloaded machine. It gets this many times as long. */
const BUSY_FACTOR = 12;
/** A holder that cannot be looked up counts as gone once it has not touched its file for this long. */
const ABANDONED_MS = 60_000;
/** After this many refusals, a folder on Windows is forbidden and not just busy. */
const MAX_REFUSALS = 20;
/** Stands for the holder where an attempt failed without meeting one. */
const NOBODY = '0';

/**
 * Runs `work` while no other process holds the lock at `path`. A dead process's lock is cleared at once.
 *
 * The lock is a folder. A process puts a file with its own name there, and holds the lock if it then finds no
 * other. Since a name belongs to one process, clearing a dead one's file can never take a live one's lock.
 */
export async function withLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  return holdLock(path, { patienceMs: PATIENCE_MS }, work);
}

/** For work that takes longer than a write. `onWait` is called when another process is first found in the way. */
interface Waiting {
  readonly patienceMs: number;
  readonly onWait?: () => void;
}

export async function holdLock<T>(path: string, waiting: Waiting, work: () => Promise<T>): Promise<T> {
  const name = ownerName();
  const file = join(path, name);
  const heartbeat = setInterval(
    () => utimes(file, new Date(), new Date(), () => undefined),
    ABANDONED_MS / 10,
  );
  try {
    await acquire(path, name, waiting).catch((error: unknown) => {
      throw fileFailure(`take the lock ${path}`, error);
    });
    return await work();
  } finally {
    clearInterval(heartbeat);
    try {
      rmSync(file, { force: true });
      rmdirSync(path);
    } catch {
      // The next writer is in the folder already, or we never got in.
    }
  }
}

async function acquire(path: string, name: string, { patienceMs, onWait }: Waiting): Promise<void> {
  let holder: string | undefined;
  // Only our own pauses count. The clock would also count time in which this process, or the machine, stood still.
  let waitedMs = 0;
  for (let attempt = 1, refusals = 0; ; attempt++) {
    let other: string | undefined = NOBODY;
    try {
      other = tryLock(path, name);
    } catch (error) {
      if (!mayBeBusy(error) || ++refusals > MAX_REFUSALS) throw error;
    }
    if (other === undefined) return;
    if (holder === undefined) onWait?.();
    if (other !== holder) [holder, waitedMs] = [other, 0];
    if (waitedMs > patienceMs) throw stillHeld(path, other, patienceMs);
    const pauseMs = Math.ceil(Math.random() * Math.min(attempt * 5, 200));
    waitedMs += isOwnerComputing(other) ? pauseMs / BUSY_FACTOR : pauseMs;
    await new Promise((done) => setTimeout(done, pauseMs));
  }
}

function stillHeld(path: string, holder: string, patienceMs: number): StoreError {
  // The id of another machine's process would name the wrong one here.
  const [message, fix] =
    ownerStatus(holder) === 'running'
      ? [
          `process ${parseInt(holder, 10)} has held the lock ${path} for ${patienceMs / 1000} s`,
          'let it finish, or end it',
        ]
      : [`another process, perhaps on another machine, holds the lock ${path}`, 'try again in a minute'];
  return new StoreError('unreachable', message, { reason: 'busy', fixes: [fix] });
}

/** Takes the lock, or gives the name of a process that is in the way. */
function tryLock(path: string, name: string): string | undefined {
  try {
    makeFolder(path);
    let other = otherHolder(path, name);
    if (other === undefined) {
      writeFileSync(join(path, name), '', { mode: 0o600 });
      other = otherHolder(path, name);
    }
    // Also the file of an attempt that failed midway, or two processes could wait for each other.
    if (other !== undefined) rmSync(join(path, name), { force: true });
    return other;
  } catch (error) {
    // The last holder removed the folder under us.
    if (errnoOf(error) === 'ENOENT') return NOBODY;
    throw error;
  }
}

function otherHolder(path: string, name: string): string | undefined {
  return readdirSync(path).find((other) => {
    // A file manager may drop files of its own here.
    if (other === name || !/^\d+\+/.test(other)) return false;
    const file = join(path, other);
    const status = ownerStatus(other);
    const touched = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
    // It has stepped back. It may be in again by now, under the same name, so there is nothing to clear.
    if (touched === undefined) return false;
    if (status === 'running' || (status === 'unknown' && Date.now() - touched < ABANDONED_MS)) return true;
    rmSync(file, { force: true });
    return false;
  });
}

/** A place under `Context.configDir` for a backend's lock on `subject`, which may be any text. */
export function lockPath(configDir: string, backend: string, subject: string): string {
  return join(configDir, 'locks', `${backend}-${shortHash(subject, 16)}`);
}

/** Clears each `lockPath` of a backend whose holder has died, since it may never be taken again. It cannot fail. */
export async function clearDeadLocks(configDir: string, backend: string): Promise<void> {
  const folder = join(configDir, 'locks');
  for (const name of namesIn(folder).filter((one) => one.startsWith(`${backend}-`))) {
    const lock = join(folder, name);
    // Taking a lock is the one safe way to clear it.
    if (namesIn(lock).every((owner) => ownerStatus(owner) === 'ended'))
      await withLock(lock, async () => undefined).catch(() => undefined);
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

import {
  closeSync,
  fchmodSync,
  fstatSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { errnoOf, fileFailure, StoreError } from './errors';
import { homeFolder } from './home';
import { assertResponsive, readNamedPipe } from './stalled-files';
import { giveTo, makeFolder, rightfulOwner } from './sudo';

/** For a store and for an imported file. */
export const MAX_FILE_BYTES = 64 * 1024 * 1024;

/** Makes a path absolute. A shell leaves the `~` of `--file=~/x` or of a quoted path alone, so it is expanded here. */
export function expandPath(path: string): string {
  return /^~($|[/\\])/.test(path) ? join(homeFolder(), path.slice(1)) : resolve(path);
}

/** Resolves every symlink in a path, even if the file does not exist yet. */
export function realPath(path: string): string {
  try {
    assertResponsive(path);
    return realpathSync.native(path);
  } catch (error) {
    if (errnoOf(error) !== 'ENOENT' || dirname(path) === path) return path;
    const inRealFolder = join(realPath(dirname(path)), basename(path));
    const link = lstatSync(inRealFolder, { throwIfNoEntry: false })?.isSymbolicLink();
    return link ? realPath(resolve(dirname(inRealFolder), readlinkSync(inRealFolder))) : inRealFolder;
  }
}

/** Text that changes whenever the file or folder is written, replaced, made or removed. */
export function fileStamp(path: string): string {
  try {
    assertResponsive(path);
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats ? `${stats.ino} ${stats.size} ${stats.mtimeNs} ${stats.ctimeNs}` : 'ENOENT';
  } catch (error) {
    return String(errnoOf(error));
  }
}

/** Returns a file's bytes, or nothing if it does not exist. A file over 64 MiB and a file that stalls are errors. */
export function readFileIfExists(path: string): Buffer | undefined {
  let fd: number | undefined;
  try {
    assertResponsive(path);
    if (isNamedPipe(path)) return readNamedPipe(path, MAX_FILE_BYTES);
    fd = openSync(path, 'r');
    return readToEnd(fd, path);
  } catch (error) {
    if (errnoOf(error) === 'ENOENT') return undefined;
    throw fileFailure(`read ${path}`, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** A pipe from the shell, as in `<(command)`, does not count. Its writer is running, and may be asking for a passphrase. */
function isNamedPipe(path: string): boolean {
  return (
    process.platform !== 'win32' && !/^\/(dev\/(fd\/|stdin$)|proc\/)/.test(path) && statSync(path).isFIFO()
  );
}

/** A pipe or a device has no size to check first, so the limit also holds while reading. */
function readToEnd(fd: number, path: string): Buffer {
  const chunks: Buffer[] = [];
  const { size } = fstatSync(fd);
  for (let total = 0; Math.max(size, total) <= MAX_FILE_BYTES;) {
    const chunk = Buffer.allocUnsafe(Math.max(size - total, 4096));
    const count = readSync(fd, chunk);
    if (!count) return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
    chunks.push(chunk.subarray(0, count));
    total += count;
  }
  throw new StoreError('invalid', `cannot read ${path}: it is larger than the limit of 64 MiB`, {
    reason: 'too-large',
  });
}

/**
 * Replaces a file atomically, with mode 0600. A symlink stays a symlink, and a user's file keeps its owner when root
 * replaces it. The caller must hold the file's lock, because the temporary file has a fixed name. That name lets the
 * next write clean up after a crash.
 */
export function replaceFile(path: string, bytes: Uint8Array): void {
  replaceWithMode(path, bytes, 0o600);
}

/**
 * Like `replaceFile`, but keeps the file's mode, for another program's file. A new file gets its mode from the umask.
 */
export function replaceKeepingMode(path: string, bytes: Uint8Array): void {
  replaceWithMode(path, bytes, statSync(path, { throwIfNoEntry: false })?.mode ?? 0o666 & ~process.umask());
}

function replaceWithMode(path: string, bytes: Uint8Array, mode: number): void {
  if (bytes.length > MAX_FILE_BYTES) {
    throw new StoreError('invalid', `cannot write ${path}: it would be larger than the limit of 64 MiB`, {
      reason: 'too-large',
    });
  }
  const target = realPath(path);
  const temporary = `${target}.multi-tmp`;
  try {
    makeFolder(dirname(target));
    rmSync(temporary, { force: true });
    try {
      withFile(temporary, 'wx', (fd) => {
        giveTo(rightfulOwner(target), fd);
        if (mode !== 0o600) fchmodSync(fd, mode);
        writeFileSync(fd, bytes);
        fsyncSync(fd);
      });
      rename(temporary, target);
    } catch (error) {
      rmSync(temporary, { force: true });
      throw error;
    }
  } catch (error) {
    throw fileFailure(`write ${path}`, error);
  }
  syncFolder(dirname(target));
}

function withFile(path: string, flags: string, use: (fd: number) => void): void {
  const fd = openSync(path, flags, 0o600);
  try {
    use(fd);
  } finally {
    closeSync(fd);
  }
}

/**
 * Whether the error may be temporary. Windows refuses access while another program, such as a virus scanner, has the
 * file open, and while the file is being deleted.
 */
export function mayBeBusy(error: unknown): boolean {
  return process.platform === 'win32' && ['EPERM', 'EACCES', 'EBUSY'].includes(errnoOf(error) ?? '');
}

function rename(from: string, to: string): void {
  for (let attempt = 1; ; attempt++) {
    try {
      return renameSync(from, to);
    } catch (error) {
      if (!mayBeBusy(error) || attempt === 40) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    }
  }
}

function syncFolder(path: string): void {
  try {
    withFile(path, 'r', fsyncSync);
  } catch {
    // Windows and some network file systems cannot sync a folder. The file itself is synced and in place.
  }
}

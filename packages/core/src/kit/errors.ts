/**
 * Why a store failed.
 *
 * - `locked`: it needs a key, a passphrase or a sign-in that is not at hand.
 * - `denied`: the user may not do this.
 * - `read-only`: the user is meant to read it and not to write. The helper does not report this to git.
 * - `unreachable`: its service, program or disk is missing, busy, full or silent.
 * - `corrupt`: what it holds cannot be understood, or comes from a newer version.
 * - `invalid`: the options or the entries are ones that it cannot take.
 */
export type StoreErrorCode = 'locked' | 'denied' | 'read-only' | 'unreachable' | 'corrupt' | 'invalid';

/**
 * A store's failure. The message is one line: what failed, then what to try. It never holds a secret.
 * Control characters in it are escaped where it is shown.
 */
export class StoreError extends Error {
  override readonly name = 'StoreError';

  constructor(
    readonly code: StoreErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** Tells a `StoreError`, of `code` if given. Each plugin bundles its own copy of the class, so `instanceof` cannot. */
export function isStoreError(error: unknown, code?: StoreErrorCode): error is StoreError {
  return (
    error instanceof Error && error.name === 'StoreError' && (!code || (error as StoreError).code === code)
  );
}

/** A mistake in what a person or git gave us. The message is one line and never holds a secret. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

export function isInputError(error: unknown): error is InputError {
  return error instanceof Error && error.name === 'InputError';
}

/** The message of whatever was thrown, safe to pass on. */
export function messageOf(error: unknown): string {
  // JSON.parse quotes the text around a mistake, and that text can be a secret.
  if (error instanceof SyntaxError && error.message.includes('JSON')) return 'a text is not valid JSON';
  const { syscall, path } = (error ?? {}) as NodeJS.ErrnoException;
  if (syscall === 'uv_cwd') return 'the current folder is gone; change to another';
  const reason = systemFailure(error)?.[1];
  if (reason) return path === undefined ? reason : `cannot use ${path}: ${reason}`;
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function errnoOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

const NO_PERMISSION = 'permission denied; check the owner and mode of the file and its folder';
const FILE_FAILURES: Record<string, [StoreError['code'], string]> = {
  EACCES: ['denied', NO_PERMISSION],
  EPERM: ['denied', NO_PERMISSION],
  EROFS: ['denied', 'the file system is read-only; mount it writable, or use another folder'],
  ENOSPC: ['unreachable', 'the disk is full; free some space and try again'],
  EDQUOT: ['unreachable', 'the disk quota is used up; free some space and try again'],
  EFBIG: ['unreachable', 'it would pass the limit on file size; see ulimit -f'],
  EBUSY: [
    'denied',
    process.platform === 'win32'
      ? 'another program has it open; close that, and try again'
      : 'it is mounted as a single file, which cannot be replaced safely; mount its folder instead',
  ],
  EISDIR: ['invalid', 'it is a folder; name a file'],
  ENOTDIR: ['invalid', 'a part of the path is not a folder; check the path'],
  ENOENT: ['invalid', 'it does not exist; check the path'],
};

/** What a failed system call means, without its code. */
function systemFailure(error: unknown): [StoreError['code'], string] | undefined {
  const { code = '', errno, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (!syscall || !errno) return undefined;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and only a failure needs it
  const { getSystemErrorMap } = require('node:util') as typeof import('node:util');
  return (
    FILE_FAILURES[code] ?? ['unreachable', getSystemErrorMap().get(errno)?.[1] ?? 'a system call failed']
  );
}

/** Words a file system error for people. `action` reads like `write /home/ann/store`. */
export function fileFailure(action: string, error: unknown): Error {
  if (isStoreError(error) || isInputError(error)) return error;
  const [code, reason] = FILE_FAILURES[errnoOf(error) ?? ''] ??
    systemFailure(error) ?? ['unreachable', messageOf(error)];
  return new StoreError(code, `cannot ${action}: ${reason}`);
}

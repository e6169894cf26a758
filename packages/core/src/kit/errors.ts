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
  EROFS: ['denied', 'the file system is read-only; use a writable folder'],
  ENOSPC: ['unreachable', 'the disk is full; free some space and try again'],
  EDQUOT: ['unreachable', 'the disk quota is used up; free some space and try again'],
  EFBIG: ['unreachable', 'it would pass the limit on file size; see ulimit -f'],
  EISDIR: ['invalid', 'it is a folder; name a file'],
  ENOTDIR: ['invalid', 'a part of the path is not a folder; check the path'],
  ENOENT: ['invalid', 'it does not exist; check the path'],
};

/** Words a file system error for people. `action` reads like `write /home/ann/store`. */
export function fileFailure(action: string, error: unknown): Error {
  if (isStoreError(error) || isInputError(error)) return error;
  const [code, reason] = FILE_FAILURES[errnoOf(error) ?? ''] ?? ['unreachable', messageOf(error)];
  return new StoreError(code, `cannot ${action}: ${reason}`);
}

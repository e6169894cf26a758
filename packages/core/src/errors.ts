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

/** A store's failure. The message is one line: what failed, then what to try. It never holds a secret. */
export class StoreError extends Error {
  override readonly name = 'StoreError';

  constructor(
    readonly code: StoreErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** Each plugin bundles its own copy of the class, so `instanceof` would miss its errors. */
export function isStoreError(error: unknown, code?: StoreErrorCode): error is StoreError {
  return (
    error instanceof Error && error.name === 'StoreError' && (!code || (error as StoreError).code === code)
  );
}

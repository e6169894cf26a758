// Tells a store that has gone missing from one that was never made. Otherwise a write would start a second store.
import { StoreError } from '@git-credential-multi/core';
import { fileFailure, makeFolder, markSeen, wasSeen } from '@git-credential-multi/core/kit';
import { join } from 'node:path';
import { isThere } from './folders';
import { OUR_FOLDER } from './names';
import type { Parts } from './parts';

/** The folder alone proves nothing: it may be a mount point, or a checkout of another branch. */
function hasStore(root: string): boolean {
  return isThere(join(root, OUR_FOLDER)) || isThere(join(root, '.gpg-id'));
}

/** Notes that the store is there, or fails if it was there earlier. */
export function assertNotMissing({ root, context }: Parts): void {
  // Asked first, since another process may make the store and note it at any moment.
  const seen = wasSeen(context, root);
  if (hasStore(root)) return markSeen(context, root);
  if (!seen) return;
  const anew = { say: 'to start a new, empty store there, run', run: ['multi', 'start-anew'], onStore: true };
  throw new StoreError('unreachable', `${root} holds no pass store, but one was there earlier`, {
    reason: 'missing',
    fixes: [
      'bring it back: check out the branch that has it, undo a rename, or mount its disk',
      ...(context.readOnly ? [] : [anew]),
    ],
  });
}

export function startAnew({ root }: Parts): void {
  if (hasStore(root))
    throw new StoreError('invalid', `${root} is there, so no new store was started`, {
      reason: 'exists',
      fixes: ['to replace it all the same, move that folder away first'],
    });
  try {
    makeFolder(join(root, OUR_FOLDER));
  } catch (error) {
    throw fileFailure(`write to ${root}`, error);
  }
}

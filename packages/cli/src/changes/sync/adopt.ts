// The last step of `multi sync`, and the only one that changes the user's clone.
import { rmSync } from 'node:fs';
import { readFileIfExists, type Version, withLock } from '@git-credential-multi/core';
import { changedMeanwhile, realPath, replaceFile } from '@git-credential-multi/core/internal/kit';
import { currentBranch } from '../../git/upstream';
import { isSameVersion } from './merger';
import type { SyncTarget } from './target';

interface Outcome {
  /** The store's file when the merge was made. */
  readonly ours?: Version;
  readonly merged: Version;
  readonly blob: string;
  readonly head?: string;
  readonly newHead?: string;
  readonly trust: readonly string[];
}

/**
 * Runs `work` under the lock of a store's writers, provided that the file still holds `expected`. Gives whether it did.
 * It is for what a backend has no method for, such as putting a link in the file's place.
 */
export function ifUnchanged(file: string, expected: Version | undefined, work: () => void): Promise<boolean> {
  return withLock(`${realPath(file)}.lock`, async () => {
    const bytes = readFileIfExists(file);
    if (!isSameVersion(bytes && { name: file, bytes }, expected)) return false;
    work();
    return true;
  });
}

/**
 * Writes the store, the index and the branch, or none of them. Gives false if the store has changed since the merge.
 *
 * The order matters if the process is killed. A store that is ahead of the branch is a state that the next sync knows.
 * A branch that is ahead of the store would make every new entry look removed here.
 */
export async function adopt(target: SyncTarget, outcome: Outcome): Promise<boolean> {
  const { history, upstream, versions } = target;
  const { ours, merged, blob, head, newHead } = outcome;
  if (currentBranch(history) !== upstream.branch || history.head !== head)
    throw changedMeanwhile(history.top);
  const { stagedBlob } = history;

  // Ctrl-C still ends the git that is running, and then leads to the undoing below.
  const holdOn = (): void => undefined;
  process.on('SIGINT', holdOn);
  try {
    if (!(await writeStore(target, outcome))) return false;
    if (blob !== stagedBlob) history.stage(blob);
    if (newHead && newHead !== head) history.moveBranch(upstream.branch, head, newHead);
    return true;
  } catch (error) {
    if (history.head !== head) throw error;
    const file = realPath(versions.file);
    const isUndone = await ifUnchanged(file, merged, () =>
      ours ? replaceFile(file, ours.bytes) : rmSync(file),
    );
    if (isUndone && history.stagedBlob !== stagedBlob) history.stage(stagedBlob);
    throw error;
  } finally {
    process.off('SIGINT', holdOn);
  }
}

async function writeStore(
  { store, versions }: SyncTarget,
  { ours, merged, trust }: Outcome,
): Promise<boolean> {
  const { file } = versions;
  const { entries, recipients } = await versions.read(merged);
  const isNew = ours && !isSameVersion(ours, merged);
  // A version merged with itself keeps its bytes. The backend writes them, and so forgets the approval of a removed key.
  const isWritten = isNew
    ? await versions.merge({
        ours: merged,
        theirs: merged,
        entries,
        trust: [],
        drop: [],
        replaces: ours.bytes,
      })
    : await ifUnchanged(file, ours, () => ours ?? replaceFile(file, merged.bytes));
  const approved = recipients.map(({ fingerprint }) => fingerprint).filter((one) => trust.includes(one));
  if (isWritten && approved.length) await store.recipients?.trust(approved);
  return !!isWritten;
}

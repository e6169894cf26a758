// When a plaintext file may be deleted, and how.
import { rmSync, statSync } from 'node:fs';
import { changedMeanwhile, fileFailure, fileStamp, realPath } from '@git-credential-multi/core/internal/kit';
import { Checkout } from '../git/checkout';
import { canChange, withGitLock } from '../git/git-lock';
import { gitHome } from '../system/folders';
import type { ImportedFile } from './plan';
import type { ImportSource } from './sources/source';

/**
 * The reason why a file must not be deleted, even when all its entries are in a store. Import and --take-over share it.
 */
export function whyKeep(source: ImportSource): string | undefined {
  const {
    name,
    problems: [problem],
    firstComment,
  } = source;
  if (problem) return `${problem.line ? `line ${problem.line}: ` : ''}${problem.message}`;
  // A comment can hold an old secret.
  if (firstComment) return `line ${firstComment} is a comment, which was not imported and may hold a secret`;
  if (hasChanged(source)) return 'it changed while this command ran';
  const { nlink, uid } = statSync(name);
  if (nlink > 1) return 'it has a hard link, so deleting it would not remove the secrets';
  if (![process.getuid?.() ?? uid, statSync(gitHome(), { throwIfNoEntry: false })?.uid].includes(uid))
    return 'it belongs to another user';
  if (!canChange(name)) return 'its folder is not writable';
  const checkout = Checkout.of(name);
  return checkout?.isTracked
    ? `git tracks it in ${checkout.top}, whose history holds the secrets too`
    : undefined;
}

function hasChanged({ name, stamp }: ImportSource): boolean {
  return stamp !== undefined && fileStamp(name) !== stamp;
}

/** A file that has changed may hold a login that no store has, so its helper line has to stay too. */
function assertUnchanged(source: ImportSource): void {
  if (hasChanged(source)) throw changedMeanwhile(source.name, 'the file and its helper line were kept');
}

/**
 * Deletes the plan's files, and the links that name them. Holding git's lock stops git from adding a login meanwhile.
 */
export async function deleteFiles(files: readonly ImportedFile[]): Promise<void> {
  for (const { source } of files) assertUnchanged(source);
  for (const { source } of files.filter(({ isDeleted }) => isDeleted))
    await withGitLock(source.name, () => {
      assertUnchanged(source);
      try {
        rmSync(realPath(source.name));
        rmSync(source.name, { force: true });
      } catch (error) {
        throw fileFailure(`remove ${source.name}`, error);
      }
    });
}

// Deleting a plaintext file whose entries are in the store.
import { readFileIfExists } from '@git-credential-multi/core';
import { decodeText, fileFailure, fileStamp, realPath } from '@git-credential-multi/core/internal';
import { closeSync, rmSync, statSync } from 'node:fs';
import { gitHome } from '../system/folders';
import { canChange, takeGitLock } from '../git/config-text';
import { Checkout } from '../git/checkout';
import type { ImportSource } from '../../../core/src/formats/reading';

/** What an import passes over in silence. A comment can hold an old secret. */
function notImported({ name, format }: ImportSource): string | undefined {
  const text = decodeText(readFileIfExists(name) ?? Buffer.alloc(0));
  if (format === 'git-credentials') {
    const at = text.split(/\r\n?|\n/).findIndex((line) => line.trim().startsWith('#'));
    return at < 0 ? undefined : `line ${at + 1} is a comment, which no store takes`;
  }
  try {
    const { $multi } = JSON.parse(text) as { $multi?: { recipients?: unknown } };
    return $multi?.recipients ? 'it lists the keys of a store, which only "ejson -e" keeps' : undefined;
  } catch {
    return 'it has comments or other text that no store takes';
  }
}

/** Why a file must stay even with all its entries in the store. */
export function reasonToKeep(source: ImportSource): string | undefined {
  const [problem] = source.problems;
  if (problem) return `${problem.line ? `line ${problem.line}: ` : ''}${problem.message}`;
  const { nlink, uid } = statSync(source.name);
  if (nlink > 1) return 'it has another name, a hard link, under which the secrets would stay';
  if (![process.getuid?.() ?? uid, statSync(gitHome(), { throwIfNoEntry: false })?.uid].includes(uid))
    return "it is another user's";
  if (!canChange(source.name)) return 'its folder takes no writes';
  const checkout = Checkout.of(source.name);
  if (checkout?.isTracked) return `git tracks it in ${checkout.top}, whose history holds the secrets too`;
  return notImported(source);
}

export function hasChanged({ name, stamp }: ImportSource): boolean {
  return stamp !== undefined && fileStamp(name) !== stamp;
}

/** Deletes the file and the link to it, unless it changed since it was read. Git's lock keeps a login from slipping in. */
export function discard(source: ImportSource): boolean {
  const target = realPath(source.name);
  const { lock, fd } = takeGitLock(target);
  try {
    if (hasChanged(source)) return false;
    rmSync(target);
    rmSync(source.name, { force: true });
    return true;
  } catch (error) {
    throw fileFailure(`remove ${source.name}`, error);
  } finally {
    closeSync(fd);
    rmSync(lock, { force: true });
  }
}

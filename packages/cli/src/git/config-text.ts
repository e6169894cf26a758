// `git config` can only append, so a line that must come before another is written into the file here.
import { fromBytes, toBytes } from '@git-credential-multi/core';
import { errnoOf, fileFailure, giveTo, realPath, rightfulOwner } from '@git-credential-multi/core/internal';
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fsyncSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { credentialKey } from './config';
import { settingsIn, type Spot } from './config-includes';

/** Git replaces a file, so it is the folder that counts. */
export function canChange(file: string): boolean {
  try {
    accessSync(dirname(realPath(file)), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Takes the lock under which git changes a file. The caller closes it, and removes or renames it. */
export function takeGitLock(file: string): { lock: string; fd: number } {
  const lock = `${realPath(file)}.lock`;
  try {
    return { lock, fd: openSync(lock, 'wx', 0o600) };
  } catch (error) {
    if (errnoOf(error) !== 'EEXIST') throw fileFailure(`change ${file}`, error);
    throw new Error(`git is changing ${file}; if no git runs, remove ${lock}`, { cause: error });
  }
}

/** The text with a section of its own for the line, as late as it can be between two settings. */
function withLine(
  text: string,
  after: number,
  before: number,
  value: string,
  url?: string,
): string | undefined {
  const quoted = (words: string): string => `"${words.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  const section = `[credential${url === undefined ? '' : ` ${quoted(url)}`}]\n\thelper = ${quoted(value)}\n`;
  const old = settingsIn('-', text) ?? [];
  // A comment above a header belongs to it.
  const headers = [...text.matchAll(/(?<=^\ufeff?)(?:[ \t]*[#;].*\r?\n)*[ \t]*\[/gm)].reverse();
  for (const { index } of headers) {
    const count = settingsIn('-', text.slice(0, index))?.length ?? Infinity;
    if (count > before || count <= after) continue;
    const next = text.slice(0, index) + section + text.slice(index);
    // What looks like a header can be the rest of a value, so git confirms that nothing else changed.
    const wanted = old.toSpliced(count, 0, `${credentialKey('helper', url)}\n${value}`);
    if (settingsIn('-', next)?.join('\0') === wanted.join('\0')) return next;
  }
  return undefined;
}

/** Writes a helper line before a setting, and after that file's setting number `after`. Gives whether it could. */
export function insertHelper({ file, index }: Spot, value: string, url?: string, after = -1): boolean {
  if (!canChange(file)) return false;
  const target = realPath(file);
  const { lock, fd } = takeGitLock(target);
  let text: string | undefined;
  try {
    try {
      text = withLine(fromBytes(readFileSync(target)), after, index, value, url);
      giveTo(rightfulOwner(target), fd);
      fchmodSync(fd, statSync(target).mode);
      writeFileSync(fd, toBytes(text ?? ''));
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
    if (text === undefined) rmSync(lock);
    else renameSync(lock, target);
  } catch (error) {
    rmSync(lock, { force: true });
    throw fileFailure(`change ${file}`, error);
  }
  return text !== undefined;
}

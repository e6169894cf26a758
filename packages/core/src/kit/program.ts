import { existsSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute, join } from 'node:path';

/** Finds a command on PATH. It skips the folders that npm adds while a script runs, because git will not have those. */
export function findOnPath(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => folder.replace(/^"(.*)"$/, '$1'))
    .filter((folder) => isAbsolute(folder) && basename(dirname(folder)) !== 'node_modules')
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/**
 * What to pass to `spawn` for a program on PATH. On Windows, Node looks for a bare name in the current folder first,
 * where a clone can hold a git.exe, and Node 20 has no setting against that.
 */
export function programPath(name: string, platform = process.platform): string {
  if (platform !== 'win32' || /[/\\]/.test(name)) return name;
  const file = /\.(exe|com)$/i.test(name) ? name : `${name}.exe`;
  // A missing program must still fail with ENOENT.
  return findOnPath(file) ?? join(dirname(process.execPath), file);
}

/**
 * Stops cmd.exe from looking for programs in the current folder. An editor, npm's git and an AWS profile's
 * credential_process are all run through cmd.exe.
 */
export function disableCwdProgramSearch(): void {
  if (process.platform === 'win32') process.env.NoDefaultCurrentDirectoryInExePath = '1';
}

/** Quotes a word for sh, which runs git's helpers on every system. */
export function quoteWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

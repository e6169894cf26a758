// The stores that keep one file for each item: pass, and Git Credential Manager's plaintext store.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { displayUsername } from '@git-credential-multi/core/internal/entries';
import { fileFailure } from '@git-credential-multi/core/internal/kit';

/** The gpg backend's own folder in a pass store. */
const OWN_FOLDER = '@multi';

export interface ItemFile {
  readonly path: string;
  /** The path below the folder, without the extension. */
  readonly name: readonly string[];
  /** The name as messages show it. It is masked where needed, because an account's name can be a token. */
  readonly label: string;
  readonly modified: number;
}

/** The files with an extension below a folder, the newest first. */
export function itemFiles(folder: string, extension: string): ItemFile[] {
  const walk = (above: readonly string[]): ItemFile[] =>
    readdirSync(join(folder, ...above), { withFileTypes: true }).flatMap((child) => {
      if (child.isDirectory()) return child.name === OWN_FOLDER ? [] : walk([...above, child.name]);
      if (!child.name.endsWith(extension)) return [];
      const path = join(folder, ...above, child.name);
      const name = [...above, child.name.slice(0, -extension.length)];
      const modified = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      return [{ path, name, label: name.map(displayUsername).join('/'), modified }];
    });
  try {
    return existsSync(folder) ? walk([]).sort((a, b) => b.modified - a.modified) : [];
  } catch (error) {
    throw fileFailure(`read ${folder}`, error);
  }
}

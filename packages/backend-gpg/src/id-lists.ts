// The `.gpg-id` files that apply to our entries, and who lost access between two states of them.
import { decodeText } from '@git-credential-multi/core/kit';
import { join, posix, relative, sep } from 'node:path';
import { foldersUpTo, readStoreFile } from './folders';

export const ID_FILE = '.gpg-id';

/** The ids in each `.gpg-id`, by its folder's `folderName`. */
export type IdLists = Readonly<Record<string, readonly string[]>>;

/** An id that lost its access to a folder. */
export interface Removal {
  readonly folder: string;
  readonly id: string;
}

/** A folder's path inside the store, such as `git/@multi`. The store's own folder is `.`. */
export function folderName(root: string, folder: string): string {
  return relative(root, folder).split(sep).join('/') || '.';
}

export function idsIn(text: string): string[] {
  return text
    .split(/[\r\n]/)
    .map((line) => line.replace(/#.*/s, '').trim())
    .filter(Boolean);
}

/** A file that is empty or not text says nothing about who was removed, so it is left out. */
export function parseLists(files: readonly (readonly [folder: string, bytes?: Buffer])[]): IdLists {
  const lists: Record<string, string[]> = {};
  for (const [folder, bytes] of files) {
    try {
      const ids = bytes ? idsIn(decodeText(bytes)) : [];
      if (ids.length) lists[folder] = ids;
    } catch {
      // A write that needs this file reports it.
    }
  }
  return lists;
}

/** The lists in these folders and in those above them. */
export function readLists(root: string, folders: readonly string[]): IdLists {
  const all = new Set(folders.flatMap((folder) => foldersUpTo(root, folder)));
  return parseLists(
    [...all].map((folder) => [folderName(root, folder), readStoreFile(join(folder, ID_FILE))]),
  );
}

/** As in pass, the nearest list applies. */
export function idsFor(lists: IdLists, folder: string): readonly string[] | undefined {
  return lists[folder] ?? (folder === '.' ? undefined : idsFor(lists, posix.dirname(folder)));
}

/** A list that is added or deleted can remove someone too, since another list then applies to its folder. */
export function removalsBetween(before: IdLists, after: IdLists): Removal[] {
  return Object.keys({ ...before, ...after }).flatMap((folder) => {
    const [old = [], next = old] = [idsFor(before, folder), idsFor(after, folder)];
    return old.filter((id) => !next.includes(id)).map((id) => ({ folder, id }));
  });
}

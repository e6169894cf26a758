// Puts a link to a shared store in the place of a machine's own, so that git's helper line can stay as it is.
import { existsSync, lstatSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import type { Version } from '@git-credential-multi/core';
import { makeFolder, realPath, replaceFile } from '@git-credential-multi/core/internal/kit';
import { ifUnchanged } from './adopt';

interface Link {
  /** False where the system makes no links, as Windows does not for most users. */
  readonly isLinked: boolean;
  /** Where the earlier store is now. */
  readonly earlierStore?: string;
}

/** Gives nothing if `file` no longer holds `earlier`, since it then has a login that the shared store lacks. */
export async function linkStore(
  file: string,
  earlier: Version | undefined,
  shared: string,
): Promise<Link | undefined> {
  let link: Link | undefined;
  await ifUnchanged(file, earlier, () => (link = replaceWithLink(file, earlier, shared)));
  return link;
}

function replaceWithLink(file: string, earlier: Version | undefined, shared: string): Link {
  const temporary = `${file}.multi-link`;
  let earlierStore = earlier && realPath(file);
  makeFolder(dirname(file));
  rmSync(temporary, { force: true });
  try {
    symlinkSync(relative(realPath(dirname(file)), shared), temporary);
  } catch {
    return { isLinked: false, earlierStore };
  }
  // A store that was reached through a link stays where it is.
  if (earlier && !lstatSync(file).isSymbolicLink()) {
    earlierStore = `${file}.before-join`;
    for (let count = 2; existsSync(earlierStore); count++) earlierStore = `${file}.before-join${count}`;
    replaceFile(earlierStore, earlier.bytes);
  }
  // Git finds a store there at every moment.
  renameSync(temporary, file);
  return { isLinked: true, earlierStore };
}

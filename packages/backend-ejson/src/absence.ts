// Tells a store that is away for now from one that was never made. A write would start a second one in its place.
import { type Fix, StoreError } from '@git-credential-multi/core';
import { quoteWord, realPath } from '@git-credential-multi/core/kit';
import { existsSync, lstatSync, readdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { readRecord, recordPath } from './local-record';

/** Where the disk that holds `path`, or would hold it, is mounted. */
function mountOf(path: string): string {
  let folder = dirname(realPath(path));
  while (!existsSync(folder) && dirname(folder) !== folder) folder = dirname(folder);
  const deviceOf = (one: string): number | undefined => (existsSync(one) ? statSync(one).dev : undefined);
  while (dirname(folder) !== folder && deviceOf(dirname(folder)) === deviceOf(folder))
    folder = dirname(folder);
  return folder;
}

/** The store's disk, if that can go while our own files stay. */
export function otherDisk(path: string, configDir: string): string | undefined {
  const mount = mountOf(path);
  return mount === '/' || mount === mountOf(recordPath(configDir, path)) ? undefined : mount;
}

function isEmpty(folder: string): boolean {
  try {
    return !readdirSync(folder).length;
  } catch {
    return true;
  }
}

/** For a store whose file is missing. Unless it is `expected`, a link into an empty folder counts as away too. */
export function assertMounted(path: string, configDir: string, expected = false): void {
  const { disk } = readRecord(configDir, path);
  if (disk !== undefined && (!existsSync(disk) || mountOf(path) !== disk)) {
    throw new StoreError('unreachable', `${path} is on a disk that is not mounted at ${disk}`, {
      reason: 'not-mounted',
      fixes: [
        'mount it',
        { say: 'to start a new store there, run', run: ['rm', recordPath(configDir, path)] },
      ],
    });
  }
  let link = path;
  while (!lstatSync(link, { throwIfNoEntry: false }) && dirname(link) !== link) link = dirname(link);
  // A link into a folder with other files, such as a checkout of dotfiles, is how a new store is put there.
  if (existsSync(link) || (link === path && (expected || !isEmpty(dirname(realPath(path)))))) return;
  throw new StoreError('unreachable', `${link} leads to ${realPath(link)}, which is not there`, {
    reason: 'not-mounted',
    fixes: ['mount its disk', `to start a new store there, name it: -f ${quoteWord(realPath(path))}`],
  });
}

/** The way out for a store whose key is lost. The file is kept, since the key may turn up. */
export function startAnew(path: string): Fix {
  const file = realPath(path);
  let aside = `${file}.locked`;
  for (let count = 2; existsSync(aside); count++) aside = `${file}.locked${count}`;
  return {
    say: 'if nobody has a key any more, set the file aside and start anew with',
    run: ['mv', '-i', file, aside],
  };
}

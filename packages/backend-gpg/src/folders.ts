import { readFileIfExists, StoreError } from '@git-credential-multi/core';
import { assertResponsive, fileFailure } from '@git-credential-multi/core/kit';
import { type Dirent, existsSync, lstatSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { EXTENSION, fitsHost, folderOfHost, hostOfFolder, OUR_FOLDER } from './names';

/** The encrypted files of one host at one moment, by name without the extension. */
export type Snapshot = ReadonlyMap<string, Buffer>;

export function hostFolder(root: string, host: string): string {
  return join(root, OUR_FOLDER, folderOfHost(host));
}

export function entryFile(root: string, host: string, name: string): string {
  return join(hostFolder(root, host), name + EXTENSION);
}

/** `folder` and each one above it, up to and with `root`. */
export function foldersUpTo(root: string, folder: string): string[] {
  return folder.length > root.length ? [folder, ...foldersUpTo(root, dirname(folder))] : [root];
}

/** Fails unless a missing path is really missing: the nearest thing on its way that exists must lead somewhere. */
function confirmMissing(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() && !existsSync(path))
    throw new StoreError('unreachable', `the link ${path} leads nowhere`, {
      reason: 'not-mounted',
      fixes: ['is its disk mounted?'],
    });
  if (existsSync(path)) return;
  // A drive or a share on Windows.
  if (dirname(path) === path)
    throw new StoreError('unreachable', `${path} is not there`, {
      reason: 'not-mounted',
      fixes: ['is it connected?'],
    });
  confirmMissing(dirname(path));
}

/** Whether something is at `path`. A path that is only out of reach is an error. */
export function isThere(path: string): boolean {
  assertResponsive(path);
  try {
    if (statSync(path, { throwIfNoEntry: false })) return true;
  } catch (error) {
    throw fileFailure(`read ${path}`, error);
  }
  confirmMissing(path);
  return false;
}

/** A file's bytes, or nothing if it does not exist. One that is only out of reach is an error. */
export function readStoreFile(path: string): Buffer | undefined {
  const bytes = readFileIfExists(path);
  if (!bytes) confirmMissing(path);
  return bytes;
}

function list(folder: string): Dirent[] {
  assertResponsive(folder);
  try {
    // Hidden files are pass's own, or a file manager's.
    return readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !name.startsWith('.'));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // Anyone can ask for a host that is too long to have a folder.
    if (code === 'ENAMETOOLONG') return [];
    if (code !== 'ENOENT') throw fileFailure(`read ${folder}`, error);
  }
  confirmMissing(folder);
  return [];
}

export function namesOf(root: string, host: string): string[] {
  return list(hostFolder(root, host))
    .filter(({ name }) => name.endsWith(EXTENSION))
    .map(({ name }) => name.slice(0, -EXTENSION.length))
    .sort();
}

export function takeSnapshot(root: string, host: string): Snapshot {
  const snapshot = new Map<string, Buffer>();
  for (const name of namesOf(root, host)) {
    const ciphertext = readStoreFile(entryFile(root, host, name));
    if (ciphertext) snapshot.set(name, ciphertext);
  }
  return snapshot;
}

export function sameSnapshot(a: Snapshot, b: Snapshot): boolean {
  return a.size === b.size && [...a].every(([name, ciphertext]) => b.get(name)?.equals(ciphertext));
}

/** Lists our folder: the hosts, and any names that do not belong to a host. */
export function surveyStore(root: string): { hosts: string[]; strays: string[] } {
  const hosts: string[] = [];
  const strays: string[] = [];
  for (const item of list(join(root, OUR_FOLDER))) {
    const [name, isFile] = [item.name, item.isFile()];
    const host = isFile ? undefined : hostOfFolder(name);
    if (host !== undefined) hosts.push(host);
    else if (!isFile || name.endsWith(EXTENSION)) strays.push(name);
  }
  return { hosts, strays };
}

export function listHosts(root: string): string[] {
  return surveyStore(root).hosts.filter((host) => namesOf(root, host).some((name) => fitsHost(name, host)));
}

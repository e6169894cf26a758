import { replaceFile, StoreError } from '@git-credential-multi/core';
import { fileFailure, makeFolder } from '@git-credential-multi/core/kit';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { passFix } from './advice';
import { entryFile, foldersUpTo, hostFolder, type Snapshot, surveyStore } from './folders';
import { displayName } from './names';

export interface HostWrite {
  readonly host: string;
  /** The files that the change was worked out from. */
  readonly before: Snapshot;
  /** In the order to write them. One without `ciphertext` is removed. */
  readonly files: readonly { name: string; ciphertext?: Buffer }[];
}

/** Changes one host's folder, or on a failure puts back what it changed. Hold the store's lock. */
export async function writeHost(root: string, { host, before, files }: HostWrite): Promise<void> {
  const folder = hostFolder(root, host);
  const put = (name: string, ciphertext: Buffer | undefined): void => {
    const path = entryFile(root, host, name);
    if (!ciphertext) return fs.rmSync(path, { force: true });
    // The link's target may be another entry, encrypted to other recipients, so it is not overwritten.
    if (fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) {
      const label = displayName(host, name);
      throw new StoreError('denied', `${label} is a link`, {
        reason: 'linked-entry',
        fixes: [passFix('change it with', 'edit', label)],
      });
    }
    replaceFile(path, ciphertext);
    loosen(path, 0o666);
  };

  const done: string[] = [];
  try {
    prepareFolder(root, folder);
    for (const { name, ciphertext } of files) {
      put(name, ciphertext);
      done.unshift(name);
    }
    if (files.some(({ ciphertext }) => !ciphertext)) await syncRemovals(folder);
  } catch (error) {
    try {
      for (const name of done) put(name, before.get(name));
    } catch {
      // Undoing goes backwards through the same states, and none of them lacks a secret.
    }
    throw fileFailure(`write to ${folder}`, error);
  } finally {
    removeIfEmpty(folder);
  }
}

function prepareFolder(root: string, folder: string): void {
  const missing = foldersUpTo(root, folder).filter((path) => !fs.existsSync(path));
  makeFolder(folder);
  for (const path of missing) loosen(path, 0o777);
  removeTemporaries(folder);
}

/** Removes the temporary files that a crash inside `replaceFile` can leave. */
function removeTemporaries(folder: string): void {
  for (const name of fs.readdirSync(folder)) if (name.endsWith('.multi-tmp')) fs.rmSync(join(folder, name));
}

/**
 * Keeps the file `flag` while `work` writes. A writer that finds it there follows a crash, which may have been at any
 * host, so only then is the whole store swept. Hold the store's lock.
 */
export async function withSweep(root: string, flag: string, work: () => Promise<void>): Promise<void> {
  try {
    if (fs.existsSync(flag))
      for (const host of surveyStore(root).hosts) removeTemporaries(hostFolder(root, host));
    fs.writeFileSync(flag, '', { mode: 0o600 });
  } catch {
    // What stays is encrypted, and no reason to refuse a write.
  }
  try {
    await work();
  } finally {
    fs.rmSync(flag, { force: true });
  }
}

/** Grants what PASSWORD_STORE_UMASK allows beyond the owner. A folder keeps the setgid bit that it inherited. */
function loosen(path: string, most: number): void {
  const wanted = most & ~umask() & 0o077;
  if (wanted) fs.chmodSync(path, fs.statSync(path).mode | wanted);
}

/**
 * Syncs the folder, so that a power cut cannot bring back a removed entry. Windows and some network file systems cannot
 * do this.
 */
async function syncRemovals(folder: string): Promise<void> {
  const handle = await fs.promises.open(folder).catch(() => undefined);
  await handle?.sync().catch(() => undefined);
  await handle?.close();
}

function removeIfEmpty(folder: string): void {
  try {
    fs.rmdirSync(folder);
  } catch {
    // The folder is not empty.
  }
}

/** The permissions that new files and folders do not get. A team that shares a folder loosens them. */
function umask(): number {
  const value = process.env.PASSWORD_STORE_UMASK ?? '';
  return /^[0-7]{1,4}$/.test(value) ? parseInt(value, 8) : 0o077;
}

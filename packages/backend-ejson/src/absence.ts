// Tells a store that has gone missing from one that was never made. Otherwise a write would start a second store.
import { type Fix, StoreError } from '@git-credential-multi/core';
import { realPath, wasSeen } from '@git-credential-multi/core/kit';
import { existsSync, lstatSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { clearPathOf, encryptAgain, multiFix, type Place } from './advice';
import { readRecord } from './local-record';

const BRING_BACK = 'bring it back: check out the branch that has it, undo a rename, or mount its disk';

function isEmpty(folder: string): boolean {
  try {
    return !readdirSync(folder).length;
  } catch {
    return true;
  }
}

/** A store that git only reads may belong to someone else, so this is not offered for it. */
function startAnew({ context }: Place): Fix[] {
  return context.readOnly ? [] : [multiFix('to start a new, empty store there, run', 'start-anew')];
}

/**
 * Fails if a link on the way to the store is broken. Unless the file is `expected`, a link into an empty folder fails
 * too.
 */
function assertLinkLeadsSomewhere(file: Place, expected = false): void {
  const { path } = file;
  let link = path;
  while (!lstatSync(link, { throwIfNoEntry: false }) && dirname(link) !== link) link = dirname(link);
  // Users put a new store into their dotfiles with a link, so a link into a folder that has other files is fine.
  if (existsSync(link) || (link === path && (expected || !isEmpty(dirname(realPath(path)))))) return;
  throw new StoreError('unreachable', `${link} leads to ${realPath(link)}, which is not there`, {
    reason: 'not-mounted',
    fixes: ['mount its disk', 'check out the branch that has it', ...startAnew(file)],
  });
}

function wasThere({ path, context }: Place): boolean {
  return wasSeen(context, path) || readRecord(context.configDir, path).disk !== undefined;
}

/** Whether `ejson -d` made this clear file, and removed a store to do so. */
function cameFromStore(clear: string, { context }: Place): boolean {
  const { approved, originalKey } = readRecord(context.configDir, clear);
  return existsSync(clear) && (approved.length > 0 || originalKey !== undefined);
}

function missingStore(path: string, fixes: Fix[]): StoreError {
  return new StoreError('unreachable', `${realPath(path)} does not exist, but a store was there earlier`, {
    reason: 'missing',
    fixes,
  });
}

/** Call this when the store's file does not exist. It fails unless this machine has never found a store there. */
export function assertNeverMade(file: Place): void {
  assertLinkLeadsSomewhere(file);
  if (!wasThere(file)) return;
  const clear = clearPathOf(file.path);
  const bringBack: Fix = cameFromStore(clear, file)
    ? { say: `it was decrypted to ${clear}, so encrypt it again with`, run: encryptAgain(file) }
    : BRING_BACK;
  throw missingStore(file.path, [bringBack, ...startAnew(file)]);
}

/** The same check for `ejson -e`, which may put back what `ejson -d` took away. */
export function assertMayEncrypt(source: string, file: Place, force: boolean): void {
  assertLinkLeadsSomewhere(file, existsSync(dirname(realPath(file.path))));
  if (!force && wasThere(file) && !cameFromStore(source, file))
    throw missingStore(file.path, [BRING_BACK, 'pass --force to start a new store there']);
}

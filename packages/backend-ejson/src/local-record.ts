import { readFileIfExists, replaceFile, StoreError } from '@git-credential-multi/core';
import { fileFailure, isObject, realPath } from '@git-credential-multi/core/kit';
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { multiFix } from './advice';

const VERSION = 1;

/**
 * What this machine knows about one file and does not take from it. Anyone with the public key can write an age
 * file, so a store's own list of recipients proves nothing.
 */
export interface LocalRecord {
  /** The fingerprints of the recipients that the user approved here. */
  readonly approved: readonly string[];
  /** For a clear file that `ejson -d` made from the original format: the fingerprint of its key. */
  readonly originalKey?: string;
  /** Where the file's disk was mounted, unless this record is on it too. */
  readonly disk?: string;
}

export function recordPath(configDir: string, file: string): string {
  return join(
    configDir,
    'ejson',
    `${createHash('sha256').update(realPath(file)).digest('hex').slice(0, 32)}.json`,
  );
}

export function readRecord(configDir: string, file: string): LocalRecord {
  const path = recordPath(configDir, file);
  const bytes = readFileIfExists(path);
  if (!bytes) return { approved: [] };
  try {
    const record: unknown = JSON.parse(bytes.toString());
    if (isObject(record) && record.version === VERSION && Array.isArray(record.approved))
      return record as unknown as LocalRecord;
  } catch {
    // Reported below.
  }
  throw new StoreError('corrupt', `${path} is damaged or from a newer version`, {
    reason: 'damaged-record',
    fixes: [multiFix('remove it, then run', 'keys:trust')],
  });
}

/** Hold the store's lock. */
export function writeRecord(
  configDir: string,
  file: string,
  { approved, originalKey, disk }: LocalRecord,
): void {
  const old = readRecord(configDir, file);
  if (old.approved.join() === approved.join() && old.originalKey === originalKey && old.disk === disk) return;
  const path = recordPath(configDir, file);
  if (approved.length || originalKey || disk) {
    const text = JSON.stringify(
      { version: VERSION, file: realPath(file), approved, originalKey, disk },
      null,
      2,
    );
    return replaceFile(path, Buffer.from(`${text}\n`));
  }
  try {
    rmSync(path, { force: true });
  } catch (error) {
    throw fileFailure(`remove ${path}`, error);
  }
}

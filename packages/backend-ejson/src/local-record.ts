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
  /**
   * The fingerprints of the keys that were removed and not approved since. Even the user's own key needs approval
   * then.
   */
  readonly removed: readonly string[];
  /** The ids of the commits, and of the store's notes of removals, that have been taken into account. */
  readonly known: readonly string[];
  /** For a clear file that `ejson -d` made from the original format: the fingerprint of its key. */
  readonly originalKey?: string;
  /** An earlier release noted here on which disk it wrote the store. It shows that the store was there. */
  readonly disk?: string;
}

export const EMPTY_RECORD: LocalRecord = { approved: [], removed: [], known: [] };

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
  if (!bytes) return EMPTY_RECORD;
  try {
    const record: unknown = JSON.parse(bytes.toString());
    if (isObject(record) && record.version === VERSION) {
      const { approved, removed = [], known = [], originalKey, disk } = record;
      if ([approved, removed, known].every(Array.isArray))
        return { approved, removed, known, originalKey, disk } as LocalRecord;
    }
  } catch {
    // Reported below.
  }
  throw new StoreError('corrupt', `${path} is damaged or from a newer version`, {
    reason: 'damaged-record',
    fixes: [multiFix('delete that file, then approve the keys again with', 'keys:trust')],
  });
}

/** The caller must hold the record's lock. For the record of a clear file, it must hold the store's lock. */
export function writeRecord(configDir: string, file: string, record: LocalRecord): void {
  const { approved, removed, known, originalKey, disk } = record;
  const path = recordPath(configDir, file);
  if (approved.length || removed.length || known.length || originalKey || disk) {
    const text = JSON.stringify({ version: VERSION, file: realPath(file), ...record }, null, 2);
    return replaceFile(path, Buffer.from(`${text}\n`));
  }
  try {
    rmSync(path, { force: true });
  } catch (error) {
    throw fileFailure(`remove ${path}`, error);
  }
}

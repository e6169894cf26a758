// What `multi join` leaves for the `multi sync` that finishes its work.
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { readFileIfExists } from '@git-credential-multi/core';
import { isObject, ProblemError, replaceFile, shortHash } from '@git-credential-multi/core/internal/kit';
import type { StoreSpec } from '../../stores/spec';
import { configDir } from '../../system/folders';

export interface PendingJoin {
  /** The real path of the store in its clone. */
  readonly file: string;
  /** Git is only to read the store, after the machine's own. */
  readonly also: boolean;
  /** The machine's own store, if flags named it. */
  readonly own?: StoreSpec;
  /** The fingerprints of the keys that the store had when this machine asked to join. */
  readonly keys: readonly string[];
}

function folder(): string {
  return join(configDir(), 'joins');
}

function pathOf(file: string): string {
  return join(folder(), `${shortHash(file, 32)}.json`);
}

export function pendingJoins(): PendingJoin[] {
  const names = existsSync(folder()) ? readdirSync(folder()) : [];
  return names.filter((name) => /^\w+\.json$/.test(name)).map((name) => readJoin(join(folder(), name)));
}

function readJoin(path: string): PendingJoin {
  const text = readFileIfExists(path)?.toString() ?? '';
  try {
    const record: unknown = JSON.parse(text);
    if (isObject(record) && typeof record.file === 'string' && Array.isArray(record.keys))
      return record as unknown as PendingJoin;
  } catch {
    // Reported below.
  }
  throw new ProblemError('corrupt', `${path} is damaged or from a newer version`, {
    reason: 'damaged-record',
    fixes: [{ run: ['rm', path], after: 'then run multi join again' }],
  });
}

export function saveJoin(pending: PendingJoin): void {
  replaceFile(pathOf(pending.file), Buffer.from(`${JSON.stringify(pending, null, 2)}\n`));
}

/** Gives whether there was one. */
export function forgetJoin(file: string): boolean {
  const wasPending = existsSync(pathOf(file));
  rmSync(pathOf(file), { force: true });
  return wasPending;
}

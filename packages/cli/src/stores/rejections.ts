// The logins that a server has rejected, for `multi doctor`. An erased login is gone from the store, and its restorable
// copy lasts only days, so each has a small file in the config folder. The file holds no secret.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Fix, Store } from '@git-credential-multi/core';
import { entryName } from '@git-credential-multi/core/internal/entries';
import { replaceFile, shortHash } from '@git-credential-multi/core/internal/kit';
import { unlessItFails } from '../system/best-effort';
import { configDir } from '../system/folders';

export interface Rejection {
  /** The entry's key, with a mask for a token in its username. */
  readonly name: string;
  readonly time: number;
  readonly isErased: boolean;
  /** The command that gives it a new secret. */
  readonly fix: Fix;
  readonly file: string;
}

function folderOf({ id }: Pick<Store, 'id'>): string {
  return join(configDir(), 'rejected', shortHash(id, 16));
}

export function noteRejected(store: Pick<Store, 'id'>, key: string, fix: Fix, isErased: boolean): void {
  const name = entryName(key);
  const text = JSON.stringify({ name, time: Date.now(), isErased, fix });
  unlessItFails(() => replaceFile(join(folderOf(store), shortHash(name, 16)), Buffer.from(text)));
}

export function rejectionsIn(store: Pick<Store, 'id'>): Rejection[] {
  const files = (unlessItFails(() => readdirSync(folderOf(store))) ?? []).map((name) =>
    join(folderOf(store), name),
  );
  return files.flatMap(
    (file) => unlessItFails(() => ({ ...(JSON.parse(readFileSync(file, 'utf8')) as Rejection), file })) ?? [],
  );
}

/** For entries that were replaced, or removed on purpose. */
export function forgetRejections(store: Pick<Store, 'id'>, keys: Iterable<string>): void {
  const records = rejectionsIn(store);
  const names = new Set(records.length ? [...keys].map(entryName) : []);
  for (const { name, file } of records) if (names.has(name)) unlessItFails(() => rmSync(file));
}

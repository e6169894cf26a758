import { join } from 'node:path';
import { type Context, readFileIfExists, replaceFile, type Store } from '@git-credential-multi/core';
import { shortHash } from '@git-credential-multi/core/internal/kit';

/** Before a write, says who else can open the store, unless this machine has named them all before. */
export async function warnIfShared(
  store: Store,
  hosts: readonly string[],
  { configDir, warn, trace }: Pick<Context, 'configDir' | 'warn' | 'trace'>,
): Promise<void> {
  const found = (await store.readers?.(hosts)) ?? [];
  // A write that is refused names them itself.
  if (!found.length || found.some(({ awaitsApproval }) => awaitsApproval)) return;
  const readers = found.map(({ name }) => name);
  const memo = join(configDir, 'readers', shortHash(store.id, 32));
  let told: string[] = [];
  try {
    told = readFileIfExists(memo)?.toString().split('\n') ?? [];
    const all = new Set([...told, ...readers]);
    if (all.size > told.length) replaceFile(memo, Buffer.from([...all].join('\n')));
  } catch {
    trace(`${memo} cannot be kept, so the readers are named at each write`);
  }
  if (readers.some((reader) => !told.includes(reader)))
    warn(`what you save in ${store.id} can also be read by ${readers.join(', ')}`);
}

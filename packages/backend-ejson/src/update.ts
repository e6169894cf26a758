import { type Change, type Entry, sameEntries, StoreError } from '@git-credential-multi/core';
import { displayKey, hostOf, isErasedKey } from '@git-credential-multi/core/kit';
import { type Document, EMPTY_DOCUMENT, entriesByHost, entriesOf } from './document';
import { assertAllTrusted } from './membership';
import type { StoreFile } from './store-file';
import { rewrite } from './write';

export async function update(file: StoreFile, hosts: readonly string[], change: Change): Promise<void> {
  // This is checked first, so that an update which changes nothing creates neither a store nor a key.
  if (!changed((await file.load())?.document ?? EMPTY_DOCUMENT, hosts, change)) return;
  await rewrite(file, (draft) => {
    const document = changed(draft.document, hosts, change);
    if (document) assertAllTrusted(file.path, draft);
    return document && { ...draft, document };
  });
}

/** The document after the change, or nothing if it is the same. Keys keep their place in the file. */
function changed(document: Document, hosts: readonly string[], change: Change): Document | undefined {
  const byHost = hosts.length > 1 ? entriesByHost(document) : undefined;
  let entries: Map<string, Entry> | undefined;
  for (const host of new Set(hosts)) {
    const current = byHost ? (byHost.get(host) ?? new Map<string, Entry>()) : entriesOf(document, host);
    const next = change(current, host);
    if (sameEntries(current, next)) continue;
    entries ??= new Map(document.entries);
    for (const key of current.keys()) if (!next.has(key)) entries.delete(key);
    for (const [key, entry] of next) {
      if (hostOf(key) !== host || (key.startsWith('$') && !isErasedKey(key))) {
        throw new StoreError(
          'invalid',
          `nothing was written: ${displayKey(key)} does not belong to the host ${host}`,
          { reason: 'wrong-host' },
        );
      }
      entries.set(key, entry);
    }
  }
  return entries && { ...document, entries };
}

// Keeps this machine's approvals up to date. An approval ends when its key is removed on any machine, and only the
// user can give it again. Three things show a removal: a version of the store without the key, the store's own
// list of removals, and git's history.
import { withLock } from '@git-credential-multi/core';
import { fileStamp, messageOf } from '@git-credential-multi/core/kit';
import { isDeepStrictEqual } from 'node:util';
import type { Place } from './advice';
import type { Document } from './document';
import { commitsSince, type Event } from './git-history';
import { type LocalRecord, readRecord, recordPath, writeRecord } from './local-record';
import type { Recipient } from './recipient';
import { removalsIn } from './removals';

/**
 * Changes the record under its own lock, since readers of the store change it too. `andThen` runs before that lock is
 * released.
 */
async function changeRecord(
  { path, context: { configDir } }: Place,
  change: (record: LocalRecord) => LocalRecord,
  andThen?: () => void,
): Promise<void> {
  const record = readRecord(configDir, path);
  if (isDeepStrictEqual(change(record), record)) return andThen?.();
  await withLock(`${recordPath(configDir, path)}.lock`, async () => {
    writeRecord(configDir, path, change(readRecord(configDir, path)));
    andThen?.();
  });
}

function withRemoved(record: LocalRecord, fingerprints: readonly string[]): LocalRecord {
  return {
    ...record,
    approved: record.approved.filter((one) => !fingerprints.includes(one)),
    removed: [...new Set([...record.removed, ...fingerprints])],
  };
}

/** Each event counts once, so that an approval which was given after it stands. */
function withEvents(record: LocalRecord, events: readonly Event[]): LocalRecord {
  const known = new Set(record.known);
  const fresh = events.filter(({ id }) => !known.has(id));
  const removed = fresh.flatMap((event) => event.removed);
  return { ...withRemoved(record, removed), known: [...new Set([...known, ...fresh.map(({ id }) => id)])] };
}

/** Returns the record, updated with every removal that these versions of the store or git's history show. */
export async function currentRecord(file: Place, documents: readonly Document[]): Promise<LocalRecord> {
  const { path, context } = file;
  const record = readRecord(context.configDir, path);
  const commits = await commitsSince(path, new Set(record.known)).catch((error: unknown) => {
    // A machine without approvals encrypts to nobody else's key, so it can do without the history.
    if (record.approved.length) throw error;
    context.trace(messageOf(error));
    return [];
  });
  const notes = documents.flatMap(removalsIn).map(({ id, fingerprint }) => ({ id, removed: [fingerprint] }));
  const events = [...commits, ...notes];
  await changeRecord(file, (latest) => withEvents(latest, events)).catch((error: unknown) => {
    // The config folder may be read-only. The next call finds the same events.
    context.trace(messageOf(error));
  });
  return withEvents(readRecord(context.configDir, path), events);
}

/**
 * Ends the approval of keys that the store lacks. It does nothing if the file no longer has this `stamp`, since a
 * writer may have just added one of them.
 */
export function noteAbsent(file: Place, fingerprints: readonly string[], stamp: string): Promise<void> {
  return changeRecord(file, (record) =>
    fileStamp(file.path) === stamp ? withRemoved(record, fingerprints) : record,
  );
}

/** Approves exactly the `trusted` among the store's `recipients`, and then runs `writeStore`. */
export function approve(
  file: Place,
  { recipients, trusted }: Record<'recipients' | 'trusted', readonly Recipient[]>,
  writeStore?: () => void,
): Promise<void> {
  const current = recipients.map(({ fingerprint }) => fingerprint);
  const wanted = trusted.map(({ fingerprint }) => fingerprint);
  const approved = wanted.filter((one) => current.includes(one));
  const change = (record: LocalRecord): LocalRecord => {
    const gone = [...record.approved, ...wanted].filter((one) => !current.includes(one));
    const removed = withRemoved(record, gone).removed.filter((one) => !approved.includes(one));
    // A lone recipient is the user's own key, so most stores need no record.
    return { ...record, approved: current.length > 1 ? approved : [], removed };
  };
  return changeRecord(file, change, writeStore);
}

import { type Entries, type Entry, StoreError } from '@git-credential-multi/core';
import {
  type Dictionary,
  formatDictionary,
  hostOf,
  InputError,
  isEntry,
  isErasedKey,
  isObject,
  liveEntries,
  readDictionary,
} from '@git-credential-multi/core/internal';
import { isUtf8 } from 'node:buffer';
import { formatRecipient, parseRecipient, type Recipient } from './recipient';

const FORMAT_VERSION = 1;

/** A store's plaintext. */
export interface Document {
  /** Every host's, with the erased ones. */
  readonly entries: Entries;
  readonly recipients: readonly Recipient[];
  /** What else stands under `$multi`, and the other names that start with `$`. Both are kept as they are. */
  readonly multi: Readonly<Record<string, unknown>>;
  readonly reserved: Readonly<Record<string, unknown>>;
}

export const EMPTY_DOCUMENT: Document = { entries: new Map(), recipients: [], multi: {}, reserved: {} };

/** `stored` is for a store's own plaintext, as against a file that a person is about to encrypt. */
export async function parseDocument(plaintext: Buffer, stored: boolean): Promise<Document> {
  const dictionary =
    (stored ? parseUntouched(plaintext) : undefined) ?? (await readDictionary(plaintext, { stored }));
  const { $multi = {}, ...reserved } = dictionary.reserved;
  checkVersion($multi);
  if (!isObject($multi)) throw new InputError('$multi must be an object');
  const { version, recipients: lines = [], erased = {}, ...multi } = $multi;
  const recipients = Array.isArray(lines) ? lines.map((line) => parseRecipient(String(line))) : [undefined];
  if (!recipients.every((recipient) => recipient !== undefined)) {
    throw new InputError('$multi.recipients must be a list of public keys');
  }
  if (
    !isObject(erased) ||
    !Object.entries(erased).every(([key, entry]) => isErasedKey(key) && isEntry(entry))
  ) {
    throw new InputError('$multi.erased is not as it was written; remove it, or put it back');
  }
  const entries = dictionary.entries as Map<string, Entry>;
  for (const [key, entry] of Object.entries(erased)) entries.set(key, entry as Entry);
  // The store is plain JSON, but a comment may hold something that its writer means to keep.
  if (dictionary.comments.length) multi.comments = [multi.comments ?? [], dictionary.comments].flat();
  return { entries, recipients, multi, reserved };
}

function checkVersion(multi: unknown): void {
  if (isObject(multi) && (multi.version ?? FORMAT_VERSION) !== FORMAT_VERSION) {
    throw new StoreError(
      'corrupt',
      'it was written by a newer version of git-credential-multi; upgrade this one',
    );
  }
}

/**
 * The quick way for JSON that a program wrote. `JSON.parse` would hide a duplicate key, so its result counts only
 * if it prints back as the same text.
 */
function parseUntouched(plaintext: Buffer): Dictionary | undefined {
  const text = plaintext.toString().trimEnd();
  let data: unknown;
  try {
    data = JSON.parse(text);
    if (!isObject(data)) return undefined;
    checkVersion(data.$multi);
    if (!isUtf8(plaintext) || JSON.stringify(data, null, 2) !== text) return undefined;
  } catch (error) {
    if (error instanceof StoreError) throw error;
    return undefined;
  }
  const entries = new Map<string, Entry>();
  const reserved: Record<string, unknown> = {};
  for (const key in data) {
    const value = data[key];
    if (key.startsWith('$')) reserved[key] = value;
    else if (isEntry(value)) entries.set(key, value);
    else return undefined;
  }
  return { entries, reserved, comments: [] };
}

export function formatDocument({ entries, recipients, multi, reserved }: Document): Buffer {
  const erased = [...entries].filter(([key]) => isErasedKey(key));
  const own = {
    ...(recipients.length && { recipients: recipients.map(formatRecipient) }),
    ...(erased.length && { erased: Object.fromEntries(erased) }),
    ...multi,
  };
  // A store in the original format stays as plain as it was for as long as it can.
  const $multi = Object.keys(own).length ? { version: FORMAT_VERSION, ...own } : undefined;
  return Buffer.from(formatDictionary(liveEntries(entries), { ...reserved, $multi }));
}

/** One host's entries. Only the keys that can be its own are parsed, which matters with thousands of them. */
export function entriesOf({ entries }: Document, host: string): Entries {
  const found = new Map<string, Entry>();
  const spelledPlainly = !host.includes('%');
  for (const [key, entry] of entries) {
    const possible = !spelledPlainly || key.toLowerCase().includes(host) || key.includes('%');
    if (possible && hostOf(key) === host) found.set(key, entry);
  }
  return found;
}

export function entriesByHost({ entries }: Document): Map<string, Map<string, Entry>> {
  const byHost = new Map<string, Map<string, Entry>>();
  for (const [key, entry] of entries) {
    const host = hostOf(key);
    byHost.set(host, (byHost.get(host) ?? new Map<string, Entry>()).set(key, entry));
  }
  return byHost;
}

import type { Entries, Entry } from '@git-credential-multi/core';
import { type Dictionary, formatDictionary, hostOf, readDictionary } from '@git-credential-multi/core/kit';
import { formatRecipient, parseRecipient, type Recipient } from './recipient';

/** A store's parsed plaintext. Members that this release does not know are kept as they are. */
export interface Document extends Dictionary {
  readonly recipients: readonly Recipient[];
}

export const EMPTY_DOCUMENT: Document = { entries: new Map(), recipients: [], multi: {}, reserved: {} };

/**
 * With `stored`, it accepts whatever git-credential-ejson accepts. Without it, it rejects the mistakes of a file that
 * was edited by hand.
 */
export async function parseDocument(plaintext: Buffer, stored: boolean): Promise<Document> {
  const { comments, ...dictionary } = await readDictionary(plaintext, { stored, lenient: stored });
  const { recipients: lines = [], ...multi }: Record<string, unknown> = dictionary.multi;
  const recipients = Array.isArray(lines) ? lines.map((line) => parseRecipient(String(line))) : [undefined];
  if (!recipients.every((recipient) => recipient !== undefined)) {
    throw new Error('$multi.recipients must be a list of public keys');
  }
  // The store is plain JSON, but a comment may hold something that its writer means to keep.
  if (comments.length) multi.comments = [multi.comments ?? [], comments].flat();
  return { ...dictionary, recipients, multi };
}

export function formatDocument({ recipients, multi, ...dictionary }: Document): Buffer {
  // An empty list is left out, so that a store in the original format gains no `$multi` member without need.
  const listed = recipients.length ? { recipients: recipients.map(formatRecipient) } : {};
  return Buffer.from(formatDictionary({ ...dictionary, multi: { ...listed, ...multi } }));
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

const MEMBER = '\n  "';
const OWN_DATA = `${MEMBER}$multi": {\n    "version": 1,`;
const ERASED = '\n    "erased": {';

/**
 * Cuts a store's plaintext down to the entries that can be `host`'s and the erased ones, or gives nothing if it cannot.
 * Parsing 10,000 entries takes longer than all the rest of a request.
 *
 * It rests on the layout of `formatDocument`, so it is only for a file that we wrote: there, a line break is never
 * inside a string, a top-level name has exactly two spaces before it, and `$multi` comes last.
 */
export function excerptFor(plaintext: Buffer, host: string): Buffer | undefined {
  // One character for each byte, which is the quickest decoding and gives the bytes back unchanged.
  const text = plaintext.toString('latin1');
  const end = text.lastIndexOf(OWN_DATA);
  if (end < 0 || !/^[\w*.-]+$/.test(host)) return undefined;

  // A key may spell its host in any case, or with percent escapes.
  const sign = new RegExp(`${host.replace(/[*.]/g, '\\$&')}|%`, 'gi');
  let members = '';
  for (let found; (found = sign.exec(text)) && found.index < end;) {
    const start = text.lastIndexOf(MEMBER, found.index);
    sign.lastIndex = text.indexOf(MEMBER, found.index);
    members += text.slice(start, sign.lastIndex);
  }
  const erased = text.indexOf(ERASED, end);
  const own = erased < 0 ? `${OWN_DATA.slice(0, -1)}\n  }\n}` : OWN_DATA + text.slice(erased);
  return Buffer.from(`{${members}${own}`, 'latin1');
}

import { StoreError } from '@git-credential-multi/core';
import { decodeText, problemOf } from '@git-credential-multi/core/kit';
import { join } from 'node:path';
import { initWords, passFix } from './advice';
import { type Cipher, wordsOf } from './cipher';
import { foldersUpTo, hostFolder, readStoreFile } from './folders';
import { idsIn } from './id-lists';
import type { Parts } from './parts';

/** Whom a file is encrypted to, and what says so. */
export interface RecipientList {
  readonly ids: readonly string[];
  readonly source: string;
}

/** Gives the recipients for a folder, as pass chooses them. It reads and verifies each `.gpg-id` once. */
export function recipientFinder(parts: Parts): (folder: string) => Promise<RecipientList> {
  const { root, options } = parts;
  const read = new Map<string, Promise<string[]>>();
  return async (folder) => {
    if (options.recipient?.length) return { ids: options.recipient, source: '--recipient' };
    const fromEnvironment = wordsOf('PASSWORD_STORE_KEY');
    if (fromEnvironment.length) return { ids: fromEnvironment, source: 'PASSWORD_STORE_KEY' };

    const cipher = await parts.cipher();
    for (const source of foldersUpTo(root, folder).map((each) => join(each, '.gpg-id'))) {
      const bytes = readStoreFile(source);
      if (!bytes) continue;
      const init = initWords(root, source, ['KEY...']);
      const ids =
        read.get(source) ?? verify(source, bytes, cipher, init).then(() => parseIds(source, bytes, init));
      read.set(source, ids);
      return { ids: await ids, source };
    }
    const ids = await cipher.defaultRecipients();
    if (ids.length) return { ids, source: '--key' };
    throw new StoreError('invalid', `${root} has no .gpg-id`, {
      reason: 'no-recipients',
      fixes: [passFix('run', 'init', 'YOUR-KEY'), 'use --recipient'],
    });
  };
}

/** Whether this user has a secret key for the recipient. */
export async function isMine(parts: Parts, id: string): Promise<boolean> {
  const cipher = await parts.cipher();
  return cipher.hasKeyFor(await cipher.encrypt(Buffer.from('check'), [id]));
}

/** The recipients of these hosts for which this user has no secret key. */
export async function otherReaders(parts: Parts, hosts: readonly string[]): Promise<string[]> {
  const recipientsOf = recipientFinder(parts);
  const [ids, others] = [new Set<string>(), [] as string[]];
  try {
    for (const host of hosts)
      for (const id of (await recipientsOf(hostFolder(parts.root, host))).ids) ids.add(id);
    for (const id of ids) if (!(await isMine(parts, id))) others.push(id);
  } catch {
    // A write that needs these recipients fails the same way, and says why. A removal needs none.
  }
  return others;
}

function parseIds(path: string, bytes: Buffer, init: string[]): string[] {
  let text: string;
  try {
    text = decodeText(bytes);
  } catch (error) {
    const { message, ...advice } = problemOf(error);
    throw new StoreError('invalid', `cannot read ${path}: ${message}`, {
      reason: 'no-recipients',
      ...advice,
    });
  }
  const ids = idsIn(text);
  if (!ids.length || ids.some((id) => id.includes('\0'))) {
    throw new StoreError('invalid', `${path} is not a list of keys`, {
      reason: 'no-recipients',
      fixes: [passFix('write it again with', ...init)],
    });
  }
  return ids;
}

/** Whoever can change `.gpg-id` could add themselves as a reader. A signature rules that out. */
async function verify(path: string, bytes: Buffer, cipher: Cipher, init: string[]): Promise<void> {
  const trusted = wordsOf('PASSWORD_STORE_SIGNING_KEY').map((fingerprint) => fingerprint.toUpperCase());
  if (!trusted.length) return;
  const signers = await cipher.signers(bytes, `${path}.sig`);
  if (signers.some((fingerprint) => trusted.includes(fingerprint))) return;
  throw new StoreError('denied', `${path} has no valid signature by PASSWORD_STORE_SIGNING_KEY`, {
    reason: 'unsigned-recipients',
    fixes: [passFix('check whom it names, then sign it with', ...init)],
  });
}

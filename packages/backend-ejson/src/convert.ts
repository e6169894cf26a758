// Turns a store into a clear file and back. A source goes only after its result has been read back.
import { readFileIfExists, replaceFile, sameEntries, StoreError, withLock } from '@git-credential-multi/core';
import {
  fileFailure,
  InputError,
  isInputError,
  isStoreError,
  realPath,
} from '@git-credential-multi/core/internal';
import { existsSync, rmSync } from 'node:fs';
import { isAgeFile } from './age/read';
import { type Document, formatDocument, parseDocument } from './document';
import { firstRecipients } from './identities/first-recipients';
import { readRecord, writeRecord } from './local-record';
import { assertAllListed, assertAllTrusted, membershipOf, withoutForgery } from './membership';
import { distinct, includes, type Recipient, recipientOf } from './recipient';
import type { StoreFile } from './store-file';
import { type Draft, save } from './write';

export function readExisting(path: string): Buffer {
  const bytes = readFileIfExists(path);
  if (!bytes) throw new InputError(`${path} does not exist`);
  return bytes;
}

function refuseToReplace(path: string, force: boolean, instead = ''): void {
  if (!force && existsSync(path))
    throw new InputError(`${path} exists already; ${instead}replace it with --force`);
}

/** Removes what was converted, unless someone saved it again meanwhile. */
function removeSource(path: string, converted: Buffer, keepLink: boolean): void {
  if (!readExisting(path).equals(converted))
    throw new InputError(`${path} changed meanwhile, so it was kept`);
  try {
    rmSync(realPath(path));
    if (!keepLink) rmSync(path, { force: true });
  } catch (error) {
    throw fileFailure(`remove ${path}`, error);
  }
}

function refuseSameFile(a: string, b: string): void {
  if (realPath(a) === realPath(b)) throw new InputError(`${a} and ${b} are the same file`);
}

/** Encrypts `source` into `file`, in the format that it came from. Gives what was written. */
export async function encryptFile(source: string, file: StoreFile, force: boolean): Promise<Draft> {
  const clear = readExisting(source);
  if (isAgeFile(clear)) throw new InputError(`${source} is encrypted already`);
  refuseSameFile(source, file.path);
  const mergeHint = 'add these entries to it with "multi import", or ';
  refuseToReplace(file.path, force, mergeHint);
  const document = await parseDocument(clear, false).catch((error: unknown) => {
    throw isInputError(error) || isStoreError(error) ? new InputError(`${source}: ${error.message}`) : error;
  });
  const draft = await draftFor(document, source, file);

  await withLock(file.lockPath, async () => {
    refuseToReplace(file.path, force, mergeHint);
    const replaced = readFileIfExists(file.path);
    await save(file, draft);
    try {
      const back = await file.load({ exact: true });
      if (!back || !sameEntries(back.document.entries, document.entries)) {
        throw new StoreError('corrupt', `${file.path} did not read back as it was written`);
      }
    } catch (error) {
      if (replaced) replaceFile(file.path, replaced);
      else rmSync(realPath(file.path), { force: true });
      throw error;
    }
    writeRecord(file.context.configDir, source, { approved: [] });
    removeSource(source, clear, false);
  });
  return draft;
}

/** The clear file is the user's own work, so the recipients that it lists count as approved. */
async function draftFor(document: Document, source: string, { keyring, context }: StoreFile): Promise<Draft> {
  const draft = (format: Draft['format'], recipients: Recipient[]): Draft => ({
    format,
    document,
    recipients,
    mine: recipients,
    trusted: recipients,
    unlisted: [],
  });
  const { originalKey } = readRecord(context.configDir, source);
  const original =
    originalKey && !document.recipients.length ? await rsaRecipient(originalKey, keyring) : undefined;
  if (original) return draft('original', [original]);

  const listed = document.recipients.map(withoutForgery);
  const held = [...(await keyring.own()), ...(await keyring.inAgent()).map(({ key }) => recipientOf(key))];
  const opensHere = listed.some((recipient) => includes(held, recipient));
  return draft(
    'age',
    opensHere && !keyring.named.length ? listed : distinct([...listed, ...(await firstRecipients(keyring))]),
  );
}

/** The RSA key that the file came from, or the one that the user names in its place. */
async function rsaRecipient(
  fingerprint: string,
  keyring: StoreFile['keyring'],
): Promise<Recipient | undefined> {
  for (const identity of await keyring.identities()) {
    if (identity.kind !== 'ssh' || identity.secret === 'missing') continue;
    const key = identity.publicKey ?? (await keyring.unlock(identity)).publicKey;
    if (key.rsaBytes && (keyring.named.length || key.fingerprint === fingerprint))
      return recipientOf(key, identity.comment);
  }
  return undefined;
}

/** Decrypts `file` into `target`. A symlinked store leaves its link behind, so that encrypting goes through it again. */
export async function decryptFile(file: StoreFile, target: string, force: boolean): Promise<void> {
  refuseSameFile(file.path, target);
  refuseToReplace(target, force);
  // Any passphrase is asked for now, not under the lock.
  await file.decrypt(readExisting(file.path));
  await withLock(file.lockPath, async () => {
    const { bytes, format, plaintext, opener } = await file.decrypt(readExisting(file.path));
    // The original format comes out as it is, even with a mistake in it, so that its owner can mend it.
    const clear = format === 'original' ? plaintext : await withRecipients(file);
    writeRecord(file.context.configDir, target, {
      approved: [],
      originalKey: format === 'original' ? opener.fingerprint : undefined,
    });
    replaceFile(target, clear);
    if (!readExisting(target).equals(clear))
      throw new StoreError('corrupt', `${target} did not read back as it was written`);
    removeSource(file.path, bytes, true);
  });
}

/** Encrypting will take the clear file's recipients on trust, so they must be complete and approved now. */
async function withRecipients(file: StoreFile): Promise<Buffer> {
  const snapshot = await file.load({ exact: true });
  if (!snapshot) throw new InputError(`${file.path} does not exist`);
  const membership = await membershipOf(snapshot, file);
  assertAllListed(file.path, membership.unlisted);
  assertAllTrusted(file.path, membership);
  return formatDocument({ ...snapshot.document, recipients: membership.recipients });
}

// Turns a store into a clear file and back. The source file is removed only after the result has been read back.
import {
  type Fix,
  readFileIfExists,
  replaceFile,
  sameEntries,
  StoreError,
  withLock,
} from '@git-credential-multi/core';
import { fileFailure, isStoreError, markSeen, realPath } from '@git-credential-multi/core/kit';
import { existsSync, rmSync } from 'node:fs';
import { assertMayEncrypt } from './absence';
import { causedBy, multiFix } from './advice';
import { isAgeFile } from './age/read';
import { currentRecord } from './approvals';
import { type Document, formatDocument, parseDocument } from './document';
import { firstRecipients } from './identities/first-recipients';
import type { Keyring } from './identities/keyring';
import { EMPTY_RECORD, type LocalRecord, readRecord, writeRecord } from './local-record';
import {
  assertAllListed,
  assertAllTrusted,
  describeStrangers,
  membershipOf,
  ownedBy,
  withoutForgery,
} from './membership';
import { distinct, includes, type Recipient, recipientOf, sameRecipient } from './recipient';
import type { Decrypted, StoreFile } from './store-file';
import { type Draft, encrypt, save, withAgentRecipients } from './write';

export function readExisting(path: string): Buffer {
  const bytes = readFileIfExists(path);
  if (!bytes) throw new Error(`${path} does not exist`);
  return bytes;
}

function refuseToReplace(path: string, force: boolean, ...instead: Fix[]): void {
  if (!force && existsSync(path))
    throw new StoreError('invalid', `${path} exists already`, {
      reason: 'exists',
      fixes: [...instead, 'replace it with --force'],
    });
}

/** Removes what was converted, unless someone saved it again meanwhile. */
function removeSource(path: string, converted: Buffer, keepLink: boolean): void {
  if (!readExisting(path).equals(converted)) throw new Error(`${path} changed meanwhile, so it was kept`);
  try {
    rmSync(realPath(path));
    if (!keepLink) rmSync(path, { force: true });
  } catch (error) {
    throw fileFailure(`remove ${path}`, error);
  }
}

function notReadBack(path: string): StoreError {
  return new StoreError('corrupt', `${path} did not read back as it was written, so its source was kept`, {});
}

function refuseSameFile(a: string, b: string): void {
  if (realPath(a) === realPath(b)) throw new Error(`${a} and ${b} are the same file`);
}

/** Encrypts `source` into `file`, in the format that it was decrypted from. Returns what was written. */
export async function encryptFile(source: string, file: StoreFile, force: boolean): Promise<Draft> {
  const clear = readExisting(source);
  if (isAgeFile(clear)) throw new Error(`${source} is encrypted already`);
  refuseSameFile(source, file.path);
  // The record is named after the real path, which cannot be resolved once the source and its link are removed.
  const realSource = realPath(source);
  const mergeHint = multiFix('add these entries to it with', 'import', source);
  refuseToReplace(file.path, force, mergeHint);
  if (!existsSync(file.path)) assertMayEncrypt(source, file, force);
  const wasOriginal = readRecord(file.context.configDir, source).originalKey !== undefined;
  const document = await parseDocument(clear, wasOriginal).catch((error: unknown) => {
    throw causedBy('invalid', source, error);
  });
  const draft = await withAgentRecipients(await draftFor(document, source, file), file.keyring);
  const bytes = await encrypt(draft);
  // Opening the result may need a passphrase, so it is tested before the lock is taken and before anything is
  // replaced.
  const back = await file.parse(await file.decrypt(bytes));
  if (!sameEntries(back.document.entries, document.entries)) throw notReadBack(file.path);

  await withLock(file.lockPath, async () => {
    refuseToReplace(file.path, force, mergeHint);
    await save(file, draft, bytes);
    if (!readExisting(file.path).equals(bytes)) throw notReadBack(file.path);
    removeSource(source, clear, false);
    writeRecord(file.context.configDir, realSource, EMPTY_RECORD);
  });
  return draft;
}

async function draftFor(document: Document, source: string, file: StoreFile): Promise<Draft> {
  const { keyring, context } = file;
  const { originalKey, approved } = readRecord(context.configDir, source);
  const original = originalKey && (await rsaRecipient(originalKey, keyring));
  if (original) return { ...ownedBy([original]), format: 'original', document };
  if (originalKey && !keyring.named.length) {
    throw new StoreError('locked', `${source} came from the original format, with the key ${originalKey}`, {
      reason: 'no-key',
      fixes: ["name that key's file with -k"],
    });
  }

  const listed = distinct(document.recipients).map(withoutForgery);
  const own = await keyring.own();
  const mustAsk = listed.length > 0 && !listed.some((one) => includes(own, one));
  const inAgent = await keyring.inAgent((key) => includes(listed, recipientOf(key)), mustAsk);
  const held = [...own, ...inAgent.map(({ key }) => recipientOf(key))];
  const opensHere = listed.some((recipient) => includes(held, recipient));
  const added = opensHere && !keyring.named.length ? [] : await firstRecipients(keyring);
  const recipients = distinct([
    ...listed.map((one) => (one.agent ? one : (sameRecipient(added, one) ?? one))),
    ...added,
  ]);
  const mine = recipients.filter((recipient) => includes([...held, ...added], recipient));
  // Someone else may have written the clear file, so its list of recipients approves nobody.
  const record = await currentRecord(file, [document]);
  const known = [...approved, ...record.approved];
  // A key may have been removed since the clear file was made. A key that the user has chosen for this command counts
  // as approved.
  const returned = recipients.filter(
    (one) => record.removed.includes(one.fingerprint) && !includes(added, one),
  );
  const trusted = recipients.filter(
    (one) => !includes(returned, one) && (includes(mine, one) || known.includes(one.fingerprint)),
  );
  const membership = { recipients, mine, trusted, returned, unlisted: [] };
  const strangers = describeStrangers(membership);
  if (strangers) {
    throw new StoreError(
      'denied',
      `${source} lists a recipient that was not approved on this machine: ${strangers}`,
      {
        reason: 'untrusted',
        fixes: [
          multiFix(
            'delete its line from $multi.recipients and run this again. You can then add the key with',
            'keys:add',
          ),
        ],
      },
    );
  }
  return { ...membership, format: 'age', document };
}

/** The RSA key that the clear file was decrypted with, or else one that the user names with `-k`. */
async function rsaRecipient(fingerprint: string, keyring: Keyring): Promise<Recipient | undefined> {
  let other: Recipient | undefined;
  for (const identity of await keyring.identities()) {
    if (identity.kind !== 'ssh' || identity.secret === 'missing') continue;
    const key = identity.publicKey ?? (await keyring.unlock(identity)).publicKey;
    if (key.fingerprint === fingerprint) return recipientOf(key, identity.comment);
    if (key.rsaBytes && keyring.named.length) other ??= recipientOf(key, identity.comment);
  }
  return other;
}

/**
 * Decrypts `file` into `target`. If the store is a symlink, the link stays, so that `ejson -e` writes to the same
 * place.
 */
export async function decryptFile(file: StoreFile, target: string, force: boolean): Promise<void> {
  refuseSameFile(file.path, target);
  refuseToReplace(target, force);
  // Any passphrase is asked for now, not under the lock.
  await file.decrypt(readExisting(file.path));
  await withLock(file.lockPath, async () => {
    const decrypted = await file.decrypt(readExisting(file.path), 'nobody');
    const [clear, record] = await clearForm(decrypted, file);
    refuseToReplace(target, force);
    writeRecord(file.context.configDir, target, record);
    replaceFile(target, clear);
    if (!readExisting(target).equals(clear)) throw notReadBack(target);
    markSeen(file.context, file.path);
    removeSource(file.path, decrypted.bytes, true);
  });
}

/** Returns the clear file's contents, and the record that `ejson -e` needs to encrypt it the same way. */
async function clearForm(decrypted: Decrypted, file: StoreFile): Promise<[Buffer, LocalRecord]> {
  const { format, plaintext, opener } = decrypted;
  if (format === 'original') return [plaintext, { ...EMPTY_RECORD, originalKey: opener.fingerprint }];
  // Invalid JSON is written out as it is, so that the user can repair it.
  const document = await parseDocument(plaintext, true).catch((error: unknown) => {
    if (isStoreError(error)) throw causedBy(error.code, `cannot read ${file.path}`, error);
  });
  if (!document) return [plaintext, { ...EMPTY_RECORD, approved: [opener.fingerprint] }];
  // `ejson -e` needs every recipient listed and approved. That is checked now, while the `keys` commands still have a
  // store to fix.
  const membership = await membershipOf({ ...decrypted, document }, file);
  assertAllListed(file.path, membership.unlisted);
  assertAllTrusted(file.path, membership);
  const { recipients } = membership;
  return [
    formatDocument({ ...document, recipients }),
    { ...EMPTY_RECORD, approved: recipients.map(({ fingerprint }) => fingerprint) },
  ];
}

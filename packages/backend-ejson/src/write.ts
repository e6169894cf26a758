import { replaceFile, withLock } from '@git-credential-multi/core';
import { hintStanza } from './age/hints';
import { wrapForSsh } from './age/ssh-stanzas';
import { type Document, EMPTY_DOCUMENT, formatDocument } from './document';
import { firstRecipients, withAgentRecipient } from './identities/first-recipients';
import { writeRecord } from './local-record';
import { assertAllListed, type Membership, membershipOf } from './membership';
import { encryptOriginal } from './original-format';
import { includes, type Recipient } from './recipient';
import type { Snapshot, StoreFile } from './store-file';

/** All that a write decides. */
export interface Draft extends Membership {
  readonly format: Snapshot['format'];
  readonly document: Document;
}

/**
 * Changes the store under its lock. `edit` gets it as it is then, or an empty one, and gives nothing to leave it
 * alone. It also runs once before the lock is taken, so that a refusal or a prompt never makes other writers wait.
 */
export async function rewrite(
  file: StoreFile,
  edit: (draft: Draft, snapshot?: Snapshot) => Draft | undefined,
): Promise<void> {
  for (;;) {
    const before = await file.load();
    const first = before ? await draftOf(before, file) : await newDraft(file);
    if (!edit(first, before)) return;
    await import('./age/library');
    const done = await withLock(file.lockPath, async () => {
      // A store that appeared meanwhile may need a passphrase, which is not asked for under the lock.
      if (!before && file.exists()) return false;
      const now = await file.load({ exact: true });
      if (before && !now) return false;
      const draft = edit(now && now !== before ? await draftOf(now, file) : first, now);
      if (draft) await save(file, draft);
      return true;
    });
    if (done) return;
  }
}

export async function draftOf(snapshot: Snapshot, file: StoreFile): Promise<Draft> {
  const membership = await membershipOf(snapshot, file);
  const recipients: Recipient[] = [];
  for (const recipient of membership.recipients) {
    const enrol = snapshot.format === 'age' && includes(membership.mine, recipient);
    recipients.push(enrol ? await withAgentRecipient(recipient, file.keyring) : recipient);
  }
  return { ...membership, recipients, format: snapshot.format, document: snapshot.document };
}

export async function newDraft({ keyring }: StoreFile): Promise<Draft> {
  const recipients = await firstRecipients(keyring);
  return {
    format: 'age',
    document: EMPTY_DOCUMENT,
    recipients,
    mine: recipients,
    trusted: recipients,
    unlisted: [],
  };
}

/** Hold the lock. */
export async function save(file: StoreFile, draft: Draft): Promise<void> {
  const { path, context } = file;
  assertAllListed(path, draft.unlisted);
  const bytes = await encrypt(draft);
  // Approvals go first: a crash between the two then leaves a store that can still be written. Only the current
  // recipients stay approved, so one that was removed cannot put itself back. A lone one is the user's own.
  const approved =
    draft.recipients.length > 1 ? draft.trusted.filter((one) => includes(draft.recipients, one)) : [];
  writeRecord(context.configDir, path, { approved: approved.map(({ fingerprint }) => fingerprint) });
  replaceFile(path, bytes);
}

async function encrypt({ format, document, recipients }: Draft): Promise<Buffer> {
  const only = recipients[0]?.key;
  if (format === 'original' && typeof only === 'object')
    return encryptOriginal(formatDocument(document), only);
  return encryptAge(formatDocument({ ...document, recipients }), recipients);
}

export async function encryptAge(plaintext: Buffer, recipients: readonly Recipient[]): Promise<Buffer> {
  const library = await import('./age/library');
  const wrappers = recipients.flatMap(({ key, agent, type, fingerprint }) => [
    typeof key === 'string' ? key : (fileKey: Uint8Array) => wrapForSsh(key, fileKey),
    ...(agent ? [agent.recipient] : []),
    async () => hintStanza({ type, fingerprint, salt: agent?.salt }),
  ]);
  return library.encrypt(plaintext, wrappers);
}

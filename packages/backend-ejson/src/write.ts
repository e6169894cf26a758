import { replaceFile, withLock } from '@git-credential-multi/core';
import { isStoreError, markSeen } from '@git-credential-multi/core/kit';
import { hintStanza } from './age/hints';
import { parseAgeFile } from './age/read';
import { wrapForSsh } from './age/stanzas';
import { approve } from './approvals';
import { type Document, EMPTY_DOCUMENT, formatDocument } from './document';
import { firstRecipients, withAgentRecipient } from './identities/first-recipients';
import type { Keyring } from './identities/keyring';
import { assertAllListed, type Membership, membershipOf, ownedBy } from './membership';
import { encryptOriginal } from './original-format';
import { includes, type Recipient, sameRecipient } from './recipient';
import type { Snapshot, StoreFile } from './store-file';

/** Everything that a write puts in the store and in the local record. */
export interface Draft extends Membership {
  readonly format: Snapshot['format'];
  readonly document: Document;
}

/**
 * Changes the store under its lock. `edit` gets the current store, or an empty one, and returns the new draft, or
 * nothing to leave the store alone. `edit` runs before the lock is taken, so that a refusal or a prompt never makes
 * other writers wait. It runs again if another writer came first. `beforeSave` runs under the lock, and gets the
 * store that is about to be replaced.
 */
export async function rewrite(
  file: StoreFile,
  edit: (draft: Draft, snapshot?: Snapshot) => Draft | undefined,
  beforeSave?: (replaced: Snapshot) => void,
): Promise<void> {
  const plan = async (snapshot?: Snapshot): Promise<Draft | undefined> => {
    const members = snapshot
      ? await membershipOf(snapshot, file)
      : ownedBy(await firstRecipients(file.keyring));
    const { format = 'age', document = EMPTY_DOCUMENT } = snapshot ?? {};
    const draft = edit({ ...members, format, document }, snapshot);
    if (draft) assertAllListed(file.path, draft.unlisted);
    return draft;
  };

  for (let done = false; !done;) {
    const before = await file.load({ exact: true });
    const planned = await plan(before);
    if (!planned) return;
    const enrolled = await withAgentRecipients(planned, file.keyring);
    await import('./age/library');
    done = await withLock(file.lockPath, async () => {
      const now = await file.load({ exact: true, ask: 'nobody' }).catch((error: unknown) => {
        if (!isStoreError(error, 'locked')) throw error;
        return 'locked' as const;
      });
      // If the store has gone or now needs another key, a prompt may follow. It must not show under the lock, so
      // start over.
      if (now === 'locked' || (before && !now)) return false;
      const draft = now === before ? planned : await plan(now);
      if (!draft) return true;
      const recipients = draft.recipients.map((one) => ({
        ...one,
        agent: one.agent ?? sameRecipient(enrolled.recipients, one)?.agent,
      }));
      const bytes = await encrypt({ ...draft, recipients });
      if (now) beforeSave?.(now);
      await save(file, draft, bytes);
      return true;
    });
  }
}

/** Adds a derived ssh-agent key for each of the user's keys that can sign now. The agent may prompt the user. */
export async function withAgentRecipients(draft: Draft, keyring: Keyring): Promise<Draft> {
  if (draft.format === 'original') return draft;
  const recipients: Recipient[] = [];
  for (const one of draft.recipients)
    recipients.push(includes(draft.mine, one) ? await withAgentRecipient(one, keyring) : one);
  return { ...draft, recipients };
}

/** Writes the store and its approvals. The caller must hold the store's lock. */
export async function save(file: StoreFile, draft: Draft, bytes: Buffer): Promise<void> {
  // Approvals go first: a crash between the two then never leaves a removed key approved.
  await approve(file, draft, () => replaceFile(file.path, bytes));
  markSeen(file.context, file.path);
}

export async function encrypt({ format, document, recipients }: Draft): Promise<Buffer> {
  const only = recipients[0]?.key;
  if (format === 'original' && typeof only === 'object')
    return encryptOriginal(formatDocument({ ...document, recipients: [] }), only);
  return encryptAge(formatDocument({ ...document, recipients }), recipients);
}

export async function encryptAge(plaintext: Buffer, recipients: readonly Recipient[]): Promise<Buffer> {
  const library = await import('./age/library');
  const wrappers = recipients.flatMap(({ key, agent, type, fingerprint }) => [
    typeof key === 'string' ? key : (fileKey: Uint8Array) => wrapForSsh(key, fileKey),
    ...(agent ? [agent.recipient] : []),
    async () => hintStanza({ type, fingerprint, salt: agent?.salt }),
  ]);
  const bytes = await library.encrypt(plaintext, wrappers);
  // This throws if the header is over the reader's limit, since such a store would never open again.
  parseAgeFile(bytes);
  return bytes;
}

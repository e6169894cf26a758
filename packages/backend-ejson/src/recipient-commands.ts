import {
  type Fix,
  type Recipient as Listed,
  type Recipients,
  StoreError,
  withLock,
} from '@git-credential-multi/core';
import { multiFix } from './advice';
import { approve } from './approvals';
import { firstRecipients, withAgentRecipient } from './identities/first-recipients';
import {
  listAll,
  listed,
  type Membership,
  membershipOf,
  UNLISTED,
  unlistedStanzas,
  withoutForgery,
} from './membership';
import {
  distinct,
  formatRecipient,
  includes,
  parseRecipient,
  type Recipient,
  recipientOf,
  recipientProblem,
  sameRecipient,
} from './recipient';
import { unrecordedSecrets, withRemoval } from './removals';
import { USE_ANOTHER_KEY } from './ssh/public-key';
import type { Snapshot, StoreFile } from './store-file';
import { type Draft, encryptAge, rewrite } from './write';

const LINE_END = /\r\n?|\n/;

/** The `multi keys` commands. None adds a secret, so they work while a recipient awaits approval. */
export function recipientCommands(file: StoreFile): Required<Recipients> {
  /** Rewrites the store, and returns the recipients that `edit` reports as changed. */
  const change = async (
    edit: (draft: Draft, snapshot?: Snapshot) => [Draft, Listed[]],
  ): Promise<Listed[]> => {
    let touched: Listed[] = [];
    await rewrite(file, (draft, snapshot) => {
      const [next, listed] = edit(draft, snapshot);
      touched = listed;
      return listed.length ? next : undefined;
    });
    return touched;
  };
  const noStore = (): never => {
    throw new StoreError('invalid', `there is no store at ${file.path} yet`, {
      reason: 'no-store',
      fixes: ['check the path that you gave with -f'],
    });
  };

  return {
    async list() {
      const snapshot = await file.load();
      return snapshot ? listAll(await membershipOf(snapshot, file)) : [];
    },

    async mine() {
      const { keyring } = file;
      const own = await keyring.own();
      const lasting = (await keyring.inAgent(undefined, !own.length)).filter(({ certified }) => !certified);
      const found = [...own, ...lasting.map(({ key }) => recipientOf(key, key.comment))];
      const lines: Recipient[] = [];
      for (const recipient of distinct(found)) {
        if (recipientProblem(recipient)) continue;
        // A key file can decrypt by itself. A key that only ssh-agent holds needs a derived key in its line.
        const line = includes(own, recipient) ? recipient : await withAgentRecipient(recipient, keyring);
        if (includes(own, line) || line.agent) lines.push(line);
      }
      return (lines.length ? lines : await firstRecipients(keyring)).map(formatRecipient);
    },

    async add(publicKeys) {
      const given = await parsePublicKeys(publicKeys);
      return change((draft, snapshot) => {
        if (draft.format === 'original') {
          throw new StoreError('invalid', `${file.path} is in the original format, which has one key`, {
            reason: 'original-format',
            fixes: [multiFix('first run', 'upgrade')],
          });
        }
        const added = given.flatMap((recipient) => {
          const known = sameRecipient(draft.recipients, recipient);
          if (includes(draft.trusted, recipient) && (known?.agent || !recipient.agent)) return [];
          // A bare `.pub` line must not shut out someone who opens the store through ssh-agent.
          return { ...recipient, agent: known?.agent ?? recipient.agent };
        });
        const recipients = distinct([
          ...draft.recipients.map((one) => sameRecipient(added, one) ?? one),
          ...added,
        ]);
        const unlisted = unlistedStanzas(snapshot?.stanzas ?? [], recipients);
        const next = { ...draft, recipients, unlisted, trusted: distinct([...draft.trusted, ...added]) };
        return [next, added.map((recipient) => listed(recipient, next))];
      });
    },

    async remove(fingerprint) {
      if (!(await file.load())) noStore();
      return change((draft) => {
        if (fingerprint === UNLISTED && draft.unlisted.length)
          return withNoteOf(listAll(draft).slice(-1), { ...draft, unlisted: [] });
        const gone = find(draft, fingerprint);
        if (!draft.mine.some((recipient) => recipient.fingerprint !== gone.fingerprint)) {
          throw new StoreError(
            'invalid',
            `${gone.fingerprint} is the last key that you can open the store with`,
            {
              reason: 'last-key',
              fixes: [
                'first add another key of yours with keys:add, then run this again with -k and that key',
              ],
            },
          );
        }
        const recipients = draft.recipients.filter((recipient) => recipient !== gone);
        return withNoteOf([listed(gone, draft)], { ...draft, recipients });
      });
    },

    async trust(fingerprints) {
      const snapshot = (await file.load()) ?? noStore();
      // Only this machine's record changes, so the store itself is left as it is.
      return withLock(file.lockPath, async () => {
        const membership = await membershipOf(snapshot, file);
        const approved = fingerprints
          .map((fingerprint) => find(membership, fingerprint))
          .filter((one) => !includes(membership.trusted, one));
        const trusted = distinct([...membership.trusted, ...approved]);
        await approve(file, { ...membership, trusted });
        return approved.map((recipient) => listed(recipient, { ...membership, trusted }));
      });
    },

    async fingerprintsIn(publicKeys) {
      return publicKeys.split(LINE_END).flatMap((line) => {
        return /^\s*#/.test(line) ? [] : (parseRecipient(line)?.fingerprint ?? []);
      });
    },
  };
}

/** Notes in the store which secrets the removed keys could read. */
function withNoteOf(removed: Listed[], draft: Draft): [Draft, Listed[]] {
  let { document } = draft;
  for (const key of removed)
    document = withRemoval(document, key, unrecordedSecrets(document, key, document.entries));
  return [{ ...draft, document }, removed];
}

function find({ recipients }: Membership, fingerprint: string): Recipient {
  const found = recipients.find((recipient) =>
    [fingerprint, `SHA256:${fingerprint}`].includes(recipient.fingerprint),
  );
  if (!found)
    throw new StoreError('invalid', `the store has no recipient ${fingerprint}`, {
      reason: 'unknown-recipient',
      fixes: [multiFix('see', 'keys:list')],
    });
  return found;
}

/** Errors give the line's number and not its text, which could be a private key given by mistake. */
async function parsePublicKeys(text: string): Promise<Recipient[]> {
  const refuse = (problem: string, ...fixes: Fix[]): never => {
    throw new StoreError('invalid', `no key was added: ${problem}`, { reason: 'bad-recipient', fixes });
  };
  if (/PRIVATE KEY|AGE-SECRET-KEY-/.test(text))
    refuse('that is a private key', 'give its public half (the .pub file)');
  const recipients: Recipient[] = [];
  for (const [index, line] of text.split(LINE_END).entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const recipient = parseRecipient(line);
    const problem = recipient && recipientProblem(recipient);
    if (problem) refuse(`line ${index + 1}: ${problem}`, ...USE_ANOTHER_KEY);
    if (recipient && (await canEncryptTo(recipient))) recipients.push(withoutForgery(recipient));
    else refuse(`line ${index + 1}: it is not an SSH or age public key`);
  }
  return recipients.length ? distinct(recipients) : refuse('there is no public key in it');
}

/** A typing mistake in a key is noticed only when something is encrypted to it. */
function canEncryptTo(recipient: Recipient): Promise<boolean> {
  return encryptAge(Buffer.alloc(0), [recipient]).then(
    () => true,
    () => false,
  );
}

import { type Reader, type Recipient as Listed, StoreError } from '@git-credential-multi/core';
import { multiFix } from './advice';
import { describeStanza, hintsIn, keyStanzas } from './age/hints';
import type { Stanza } from './age/read';
import { isSshStanza, stanzaFor } from './age/stanzas';
import { currentRecord } from './approvals';
import { isProven } from './identities/agent-identity';
import type { LocalRecord } from './local-record';
import { describeRecipient, distinct, includes, type Recipient } from './recipient';
import type { Snapshot, StoreFile } from './store-file';

/** The name that `multi keys` uses for the keys that another age program encrypted the store to. */
export const UNLISTED = 'unlisted';

const NOT_WRITTEN = 'nothing was written: ';

/** Who can open a store, and which of them this machine may encrypt new secrets to. */
export interface Membership {
  readonly recipients: readonly Recipient[];
  /** The recipients whose private key this user has. */
  readonly mine: readonly Recipient[];
  /** The recipients that are `mine` or were approved on this machine, except the `returned` ones. */
  readonly trusted: readonly Recipient[];
  /** The recipients that were removed after their last approval on this machine, and are back. */
  readonly returned: readonly Recipient[];
  /** Stanzas that another age program wrote, for public keys that the store does not list. A write would drop them. */
  readonly unlisted: readonly Stanza[];
}

/** The membership of a store that only this user's keys open. */
export function ownedBy(recipients: readonly Recipient[]): Membership {
  return { recipients, mine: recipients, trusted: recipients, returned: [], unlisted: [] };
}

export async function membershipOf(
  snapshot: Snapshot,
  file: StoreFile,
  record?: LocalRecord,
): Promise<Membership> {
  const { stanzas, opener, document, format } = snapshot;
  if (format === 'original') return ownedBy([opener]);
  // An age key's stanza is anonymous, so only our own hint shows that the file was encrypted to it.
  const inHeader = (recipient: Recipient): boolean =>
    typeof recipient.key === 'string'
      ? includes([opener, ...hintsIn(stanzas)], recipient)
      : !!stanzaFor(recipient.key, stanzas);
  // Someone who encrypted the file anew with age, leaving a key out, meant to remove it.
  const listed = document.recipients.filter(inHeader);
  const own = [opener, ...(await file.keyring.own())];
  const recipients = distinct([...listed.map(withoutForgery), opener, ...own.filter(inHeader)]);

  const { approved, removed } = record ?? (await currentRecord(file, [document]));
  const returned = recipients.filter(({ fingerprint }) => removed.includes(fingerprint));
  const mine = recipients.filter((recipient) => includes(own, recipient));
  const trusted = recipients.filter(
    (one) => !includes(returned, one) && (includes(mine, one) || approved.includes(one.fingerprint)),
  );
  return { recipients, mine, trusted, returned, unlisted: unlistedStanzas(stanzas, recipients) };
}

/** Drops a derived ssh-agent key that the SSH key did not sign, since someone else must have planted it. */
export function withoutForgery(recipient: Recipient): Recipient {
  const { key, agent } = recipient;
  const proven = agent && typeof key !== 'string' && isProven(key, agent);
  return proven ? recipient : { ...recipient, agent: undefined };
}

/**
 * The stanzas that belong to none of the recipients. An SSH stanza names its key, but age's own are anonymous, so
 * they are only counted.
 */
export function unlistedStanzas(stanzas: readonly Stanza[], recipients: readonly Recipient[]): Stanza[] {
  const tags = recipients.map(({ key }) => (typeof key === 'string' ? undefined : key.tag));
  const expected = tags.filter((tag) => !tag).length + hintsIn(stanzas).filter(({ salt }) => salt).length;
  const anonymous = keyStanzas(stanzas).filter((stanza) => !isSshStanza(stanza));
  return [
    ...stanzas.filter((stanza) => isSshStanza(stanza) && !tags.includes(stanza.args[1])),
    ...anonymous.slice(expected),
  ];
}

export function assertAllListed(path: string, unlisted: readonly Stanza[], lead = NOT_WRITTEN): void {
  if (!unlisted.length) return;
  throw new StoreError(
    'denied',
    `${lead}${path} also opens with ${unlisted.map(describeStanza).join(', ')}, whose public key it does not list`,
    {
      reason: 'unlisted',
      fixes: [
        multiFix('to keep those keys, give all their public keys to', 'keys:add'),
        multiFix('to lock them out, run', 'keys:remove', UNLISTED),
      ],
    },
  );
}

/** Lists the recipients that were not approved on this machine, for a message. */
export function describeStrangers({ recipients, trusted, returned }: Membership): string {
  const strangers = recipients.filter((recipient) => !includes(trusted, recipient));
  return strangers
    .map((one) => describeRecipient(one) + (includes(returned, one) ? ', which was removed and is back' : ''))
    .join(', ');
}

export function assertAllTrusted(path: string, membership: Membership, lead = NOT_WRITTEN): void {
  const stranger = membership.recipients.find((recipient) => !includes(membership.trusted, recipient));
  if (!stranger) return;
  const remove = ['keys:remove', stranger.fingerprint];
  const fixes = includes(membership.returned, stranger)
    ? [multiFix('remove it again with', ...remove), multiFix('if it is meant to be back, run', 'keys:trust')]
    : [
        multiFix('check the fingerprint with its holder, then run', 'keys:trust'),
        multiFix('if you do not know it, run', ...remove),
      ];
  throw new StoreError(
    'denied',
    `${lead}${path} has a recipient that was not approved on this machine: ${describeStrangers(membership)}`,
    {
      reason: 'untrusted',
      fixes,
    },
  );
}

export function listed(recipient: Recipient, { mine, trusted, returned }: Membership): Listed {
  const { fingerprint, type, comment } = recipient;
  return {
    fingerprint,
    type,
    comment,
    mine: includes(mine, recipient),
    trusted: includes(trusted, recipient),
    returned: includes(returned, recipient) && !includes(trusted, recipient),
  };
}

export function listAll(membership: Membership): Listed[] {
  const comment = membership.unlisted.map(describeStanza).join(', ');
  const unlisted = comment
    ? [{ fingerprint: UNLISTED, type: 'unknown', comment, mine: false, trusted: false }]
    : [];
  return [...membership.recipients.map((recipient) => listed(recipient, membership)), ...unlisted];
}

export async function otherReaders(file: StoreFile): Promise<Reader[]> {
  const snapshot = await file.load();
  if (!snapshot) return [];
  const { recipients, mine, trusted, unlisted } = await membershipOf(snapshot, file);
  const others = recipients.filter((one) => !includes(mine, one));
  return [
    ...others.map((one) => ({ name: describeRecipient(one), awaitsApproval: !includes(trusted, one) })),
    ...unlisted.map((stanza) => ({ name: describeStanza(stanza), awaitsApproval: true })),
  ];
}

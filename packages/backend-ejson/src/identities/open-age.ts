import { StoreError } from '@git-credential-multi/core';
import { messageOf } from '@git-credential-multi/core/internal';
import type { KeyObject } from 'node:crypto';
import { hintsIn, keysThatFit } from '../age/hints';
import { unwrapNative } from '../age/native';
import type { AgeFile } from '../age/read';
import { isSshStanza, stanzaFor, unwrapWithSsh } from '../age/ssh-stanzas';
import { type Recipient, recipientOf } from '../recipient';
import { deriveIdentity } from './agent-identity';
import type { Identity } from './key-file';
import type { Keyring } from './keyring';

export interface Opened {
  readonly fileKey: Uint8Array;
  /** The recipient that opened it. */
  readonly opener: Recipient;
  /** Where its private key is, for people. */
  readonly source: string;
  /** The user had to type a passphrase. */
  readonly typed?: boolean;
}

/** What ssh-agent has signed, by salt, so that an agent which asks its owner asks once. */
const derived = new WeakMap<Keyring, Map<string, KeyObject>>();

/** Finds the file key with the least trouble to the user: a key that is open, then ssh-agent, then a passphrase. */
export async function findFileKey(
  path: string,
  file: AgeFile,
  keyring: Keyring,
  ask: boolean,
): Promise<Opened> {
  const identities = (await keyring.identities()).filter(({ secret }) => secret !== 'missing');
  const locked = identities
    .filter((identity) => identity.kind === 'ssh')
    .filter((identity) => keyring.needsPassphrase(identity));
  for (const identity of identities.filter((identity) => !locked.some((other) => other === identity))) {
    const opened = await withIdentity(identity, file, keyring, ask);
    if (opened) return opened;
  }
  const notes: string[] = [];
  const byAgent = await withAgent(file, keyring, notes);
  if (byAgent) return byAgent;
  // A key that hides its public half may fit, so it comes last.
  for (const identity of locked.toSorted((a, b) => Number(!a.publicKey) - Number(!b.publicKey))) {
    const opened = await withIdentity(identity, file, keyring, ask);
    if (opened) return { ...opened, typed: true };
  }
  const unusable = identities.flatMap((identity) =>
    identity.kind === 'ssh' && identity.publicKey?.problem
      ? `cannot use the key ${identity.path}: ${identity.publicKey.problem}`
      : [],
  );
  const why = [...keyring.passedOver, ...unusable, ...notes].map((note) => `${note}; `).join('');
  throw new StoreError(
    'locked',
    `no key here opens ${path}; ${why}it opens with ${keysThatFit(file.stanzas)}; name that key with -k, or load it with ssh-add`,
  );
}

async function withIdentity(
  identity: Identity,
  file: AgeFile,
  keyring: Keyring,
  ask: boolean,
): Promise<Opened | undefined> {
  let fileKey: Uint8Array | undefined;
  if (identity.kind === 'ssh') {
    const known = keyring.publicKeyOf(identity);
    if (known ? !stanzaFor(known, file.stanzas) : !file.stanzas.some(isSshStanza)) return undefined;
    const { publicKey, privateKey } = await keyring.unlock(identity, ask);
    const stanza = stanzaFor(publicKey, file.stanzas);
    fileKey = stanza && (await unwrapWithSsh(publicKey, privateKey, stanza));
    if (stanza && !fileKey) throw new RangeError('its header was changed');
  } else if (typeof identity.secret === 'string') {
    fileKey = await (await import('../age/library')).unwrapHeader(identity.secret, file.header);
  } else {
    fileKey = unwrapNative(identity.secret, file.stanzas);
  }
  const opener = keyring.recipientOf(identity);
  return fileKey && opener && { fileKey, opener, source: identity.path };
}

async function withAgent(
  { stanzas }: AgeFile,
  keyring: Keyring,
  notes: string[],
): Promise<Opened | undefined> {
  const hints = hintsIn(stanzas);
  const known = derived.get(keyring) ?? new Map<string, KeyObject>();
  derived.set(keyring, known);
  for (const { key, sign } of await keyring.inAgent()) {
    const salt = hints.find(({ fingerprint }) => fingerprint === key.fingerprint)?.salt;
    if (!salt) {
      if (stanzaFor(key, stanzas))
        notes.push(
          `ssh-agent holds ${key.fingerprint}, but the store is not set up for it (see "multi keys:list --help")`,
        );
      continue;
    }
    try {
      const identity = known.get(salt) ?? (await deriveIdentity(sign, salt));
      const fileKey = unwrapNative(identity, stanzas);
      if (!fileKey) continue;
      known.set(salt, identity);
      return { fileKey, opener: recipientOf(key, key.comment), source: 'ssh-agent' };
    } catch (error) {
      notes.push(`ssh-agent did not sign with ${key.fingerprint}: ${messageOf(error)}`);
    }
  }
  return undefined;
}

import { type Fix, StoreError } from '@git-credential-multi/core';
import { isStoreError, messageOf } from '@git-credential-multi/core/kit';
import { hintsIn, identitiesThatFit, saltFor } from '../age/hints';
import type { AgeFile } from '../age/read';
import { isSshStanza, stanzaFor, unwrapNative, unwrapWithSsh } from '../age/stanzas';
import { includes, type Recipient, recipientOf } from '../recipient';
import { isSound } from '../ssh/private-key';
import type { PublicKey } from '../ssh/public-key';
import { deriveIdentity } from './agent-identity';
import { type Identity, type SshIdentity, unusableIdentity, whyUnusable } from './identity-file';
import { type Asking, isNoPassphrase, type Keyring, NoPassphrase } from './keyring';

const SEE_HELP: Fix = { say: 'see', run: ['multi', 'keys:list', '--help'] };

export interface Opened {
  readonly fileKey: Uint8Array;
  /** The recipient that opened it. */
  readonly opener: Recipient;
  /** Where its private key is, as messages show it. */
  readonly source: string;
  /** The user had to type a passphrase. */
  readonly typed?: boolean;
}

/** The reason why one key did not open the store. */
interface Note {
  readonly message: string;
  /** Offered after the fixes for the store as a whole. */
  readonly fix?: Fix;
}

/**
 * Finds the file key with as few prompts as possible: it tries unlocked keys, then ssh-agent, then keys that need a
 * passphrase.
 */
export async function findFileKey(
  path: string,
  file: AgeFile,
  keyring: Keyring,
  ask: Asking,
): Promise<Opened> {
  const identities = await keyring.identities();
  const notes: Note[] = [...keyring.passedOver.values()];
  /** The first error from a key that is a recipient. A later key may still open the store. */
  let failure: StoreError | undefined;
  const attempt = (identity: Identity): Promise<Opened | undefined> =>
    withIdentity(identity, file, keyring, ask).catch((error: unknown) => {
      if (!isStoreError(error)) throw error;
      const fingerprint = keyring.recipientOf(identity)?.fingerprint;
      if (!fingerprint) notes.push(error);
      else if (isNoPassphrase(error) && saltFor(fingerprint, file.stanzas))
        failure ??= new NoPassphrase(error.path, error.why, true);
      else failure ??= error;
      return undefined;
    });

  const locked: SshIdentity[] = [];
  for (const identity of identities) {
    if (identity.kind === 'ssh' && keyring.needsPassphrase(identity)) locked.push(identity);
    else if (identity.secret !== 'missing') {
      const opened = await attempt(identity);
      if (opened) return opened;
    }
  }
  const byAgent = await withAgent(file, keyring, ask, notes);
  if (byAgent) return byAgent;
  // A key whose public half is unknown may not be a recipient at all, so its passphrase is asked for last.
  for (const identity of locked.sort((a, b) => Number(!a.publicKey) - Number(!b.publicKey))) {
    const opened = await attempt(identity);
    if (opened) return { ...opened, typed: true };
  }
  // A slow ssh-agent gets more time, unless the user has just declined or mistyped a passphrase.
  const mayWait =
    keyring.agentWasSilent &&
    (!failure || (isNoPassphrase(failure) && failure.why.reason !== 'declined')) &&
    hintsIn(file.stanzas).some(({ salt }) => salt);
  const late = mayWait ? await withAgent(file, keyring, ask, notes, true) : undefined;
  if (late) return late;

  if (failure) throw failure;
  const hints = hintsIn(file.stanzas);
  if ((await keyring.own()).some((own) => includes(hints, own)))
    throw new RangeError('its header was changed');
  notes.push(...identities.flatMap((identity) => whyUnusable(identity) ?? []));
  const why = [path, ...notes.map(({ message }) => message)].join('; ');
  const { variableAdvice } = keyring;
  const fixes = variableAdvice ? [variableAdvice] : ['name that key with -k', 'load it with ssh-add'];
  // A key whose public half is unknown might open the store, if there were a terminal to ask for its passphrase.
  const unasked = notes.some((note) => isNoPassphrase(note) && note.why.reason === 'no-terminal');
  throw new StoreError(
    'locked',
    `no key here opens ${why}; it opens with ${identitiesThatFit(file.stanzas)}`,
    {
      reason: unasked ? 'no-terminal' : 'no-key',
      fixes: [...fixes, ...new Set(notes.flatMap(({ fix }) => fix ?? []))],
    },
  );
}

async function withIdentity(
  identity: Identity,
  file: AgeFile,
  keyring: Keyring,
  ask: Asking,
): Promise<Opened | undefined> {
  let fileKey: Uint8Array | undefined;
  if (identity.kind === 'ssh') {
    const known = keyring.publicKeyOf(identity);
    if (known ? !stanzaFor(known, file.stanzas) : !file.stanzas.some(isSshStanza)) return undefined;
    const pair = await keyring.unlock(identity, ask);
    const stanza = stanzaFor(pair.publicKey, file.stanzas);
    fileKey = stanza && (await unwrapWithSsh(pair, stanza));
    if (stanza && !fileKey)
      throw isSound(pair)
        ? new RangeError('its header was changed')
        : unusableIdentity(identity.path, 'it is damaged');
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
  ask: Asking,
  notes: Note[],
  patient = false,
): Promise<Opened | undefined> {
  const source = 'ssh-agent';
  if (keyring.derived) {
    const fileKey = unwrapNative(keyring.derived.identity, stanzas);
    if (fileKey) return { fileKey, opener: keyring.derived.opener, source };
  }
  if (ask === 'nobody') return undefined;
  const fits = (key: PublicKey): boolean => !!(saltFor(key.fingerprint, stanzas) ?? stanzaFor(key, stanzas));
  for (const { key, sign } of await keyring.inAgent(fits, patient)) {
    const salt = saltFor(key.fingerprint, stanzas);
    if (!salt) {
      notes.push({
        message: `ssh-agent holds ${key.fingerprint}, but the store is not set up for ssh-agent, so it needs that key's file`,
        fix: SEE_HELP,
      });
      continue;
    }
    const identity = await deriveIdentity(sign, salt).catch((error: unknown) => {
      notes.push({ message: `ssh-agent did not sign with ${key.fingerprint}: ${messageOf(error)}` });
    });
    const fileKey = identity && unwrapNative(identity, stanzas);
    if (!identity || !fileKey) continue;
    keyring.derived = { identity, opener: recipientOf(key, key.comment) };
    return { fileKey, opener: keyring.derived.opener, source };
  }
  return undefined;
}

import { replaceFile, StoreError, withLock } from '@git-credential-multi/core';
import { expandPath, messageOf } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { describeRecipient, distinct, type Recipient, recipientOf } from '../recipient';
import { makeAgentRecipient } from './agent-identity';
import { type Identity, readKeyFile } from './key-file';
import { type Keyring, NoPassphrase } from './keyring';

/** Adds the way in through ssh-agent, where this user can sign with the key now. */
export async function withAgentRecipient(recipient: Recipient, keyring: Keyring): Promise<Recipient> {
  const { key } = recipient;
  if (recipient.agent || typeof key === 'string') return recipient;
  try {
    const signer = await keyring.signerFor(key);
    return signer ? { ...recipient, agent: await makeAgentRecipient(key, signer) } : recipient;
  } catch (error) {
    keyring.context.trace(`ssh-agent cannot serve for ${recipient.fingerprint}: ${messageOf(error)}`);
    return recipient;
  }
}

/** Whom a new store is encrypted to: every named key, else the user's first, else a key made for the purpose. */
export async function firstRecipients(keyring: Keyring): Promise<Recipient[]> {
  const identities = await keyring.identities();
  if (keyring.named.length) {
    const [problem] = keyring.passedOver;
    if (problem) throw new StoreError('invalid', `${problem}; name another with -k`);
    const recipients: Recipient[] = [];
    for (const identity of identities) recipients.push(await usable(identity, keyring));
    return distinct(recipients);
  }
  const reasons = [...keyring.passedOver];
  for (const identity of identities) {
    try {
      return [await usable(identity, keyring)];
    } catch (error) {
      if (!(error instanceof StoreError) || error.code !== 'invalid') throw error;
      reasons.push(error.message);
    }
  }
  for (const { key } of await keyring.inAgent()) {
    const recipient = await withAgentRecipient(recipientOf(key, key.comment), keyring);
    if (key.problem || !recipient.agent) continue;
    keyring.context.warn(`the new store opens with a key in your ssh-agent: ${describeRecipient(recipient)}`);
    return [recipient];
  }
  if (['ed25519', 'ecdsa'].some((type) => existsSync(expandPath(`~/.ssh/id_${type}_sk`)))) {
    reasons.push('a FIDO key can only sign, so it cannot open a file');
  }
  return [await makeOwnKey(keyring, reasons)];
}

/** The identity as a recipient that this user can really open a store with. */
async function usable(identity: Identity, keyring: Keyring): Promise<Recipient> {
  const refuse = (problem: string): never => {
    throw new StoreError('invalid', `cannot use the key ${identity.path}: ${problem}`);
  };
  const current = async (): Promise<Recipient | undefined> => {
    const recipient = keyring.recipientOf(identity);
    if (typeof recipient?.key === 'object' && recipient.key.problem) refuse(recipient.key.problem);
    return recipient && withAgentRecipient(recipient, keyring);
  };
  const recipient = await current();
  if (recipient && (recipient.agent || identity.kind === 'age')) return recipient;
  if (identity.kind === 'age' || identity.secret === 'missing') {
    return refuse('only its public half is here, and ssh-agent does not hold it as an ed25519 or RSA key');
  }
  // Encrypting needs no passphrase, but asking shows that the user still knows it before a secret depends on it.
  await keyring.unlock(identity).catch((error: unknown) => {
    if (!(error instanceof NoPassphrase) || !recipient) throw error;
  });
  return (await current()) ?? refuse('its public half is unknown');
}

async function makeOwnKey(
  { ownKeyPath: path, context }: Keyring,
  reasons: readonly string[],
): Promise<Recipient> {
  const { generateX25519Identity, identityToRecipient } = await import('../age/library');
  await withLock(`${path}.lock`, async () => {
    if (existsSync(path)) return;
    const secret = await generateX25519Identity();
    replaceFile(path, Buffer.from(`# public key: ${await identityToRecipient(secret)}\n${secret}\n`));
    const why = reasons.length ? ` that can be used (${reasons.join('; ')})` : '';
    context.warn(
      `found no SSH key${why}, so made the key ${path}; back it up, since only it opens the store`,
    );
  });
  const [identity] = await readKeyFile(path);
  if (identity?.kind !== 'age') throw new StoreError('invalid', `${path} is not an age key; move it away`);
  return recipientOf(identity.recipient);
}

import { type Fix, replaceFile, StoreError, withLock } from '@git-credential-multi/core';
import { expandPath, isStoreError, messageOf, problemOf } from '@git-credential-multi/core/kit';
import { existsSync } from 'node:fs';
import { describeRecipient, distinct, type Recipient, recipientOf, recipientProblem } from '../recipient';
import { isSound } from '../ssh/private-key';
import { USE_ANOTHER_KEY } from '../ssh/public-key';
import { makeAgentRecipient } from './agent-identity';
import { type Identity, readIdentityFile, unusableIdentity } from './identity-file';
import { isNoPassphrase, type Keyring } from './keyring';

/** Adds the derived key that lets ssh-agent open the store, if this user can sign with the SSH key now. */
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

/** The recipients of a new store: every named key, or else the user's first usable key, or else a new age key. */
export async function firstRecipients(keyring: Keyring): Promise<Recipient[]> {
  const identities = await keyring.identities();
  if (keyring.named.length) {
    const [error] = keyring.passedOver.values();
    if (error) {
      const { message, fixes = [], ...advice } = problemOf(error);
      const fix = keyring.variableAdvice ?? 'name another key with -k';
      throw new StoreError('invalid', message, { ...advice, fixes: [...fixes, fix] });
    }
    const recipients: Recipient[] = [];
    for (const identity of identities) recipients.push(await usable(identity, keyring));
    return distinct(recipients);
  }
  const reasons = [...keyring.passedOver.values()].map(messageOf);
  for (const identity of identities) {
    try {
      return [await usable(identity, keyring)];
    } catch (error) {
      if (!isStoreError(error, 'invalid')) throw error;
      reasons.push(error.message);
    }
  }
  for (const { key, certified } of await keyring.inAgent(({ type }) => !type.includes('-cert-'), true)) {
    const problem = certified
      ? 'it comes with a certificate, so it may be replaced at any time'
      : key.problem;
    if (problem) {
      reasons.push(`cannot use ssh-agent's key ${key.fingerprint}: ${problem}`);
      continue;
    }
    const recipient = await withAgentRecipient(recipientOf(key, key.comment), keyring);
    if (!recipient.agent) continue;
    keyring.context.warn(`the new store opens with a key in your ssh-agent: ${describeRecipient(recipient)}`);
    return [recipient];
  }
  if (['ed25519', 'ecdsa'].some((type) => existsSync(expandPath(`~/.ssh/id_${type}_sk`)))) {
    reasons.push('a FIDO key can only sign, so it cannot open a file');
  }
  return [await makeOwnIdentity(keyring, reasons)];
}

/** Returns the identity as a recipient, after checking that this user could open a store with it. */
async function usable(identity: Identity, keyring: Keyring): Promise<Recipient> {
  if (identity.kind === 'age') return recipientOf(identity.recipient);
  const refuse = (problem: string, ...fixes: Fix[]): never => {
    throw unusableIdentity(identity.path, problem, fixes);
  };
  const enrolled = (recipient: Recipient): Promise<Recipient> => {
    const problem = recipientProblem(recipient);
    return problem ? refuse(problem, ...USE_ANOTHER_KEY) : withAgentRecipient(recipient, keyring);
  };
  const known = keyring.recipientOf(identity);
  const recipient = known && (await enrolled(known));
  // The key has just signed, which proves that the user has the private key.
  if (recipient?.agent) return recipient;
  if (identity.secret === 'missing')
    refuse('only its public half is here, and ssh-agent does not sign with it as an ed25519 or RSA key');
  try {
    // Encrypting needs no passphrase, but asking shows that the user still knows it before a secret depends on it.
    const pair = await keyring.unlock(identity);
    if (!isSound(pair)) refuse('it is damaged');
    return await enrolled(recipientOf(pair.publicKey, identity.comment));
  } catch (error) {
    // Without the passphrase, only the key file's own public key is trusted. A `.pub` file may belong to another key,
    // and the store would then never open.
    if (isNoPassphrase(error) && recipient && !identity.hidesPublicKey) return recipient;
    throw error;
  }
}

async function makeOwnIdentity(
  { ownIdentityPath: path, context }: Keyring,
  reasons: readonly string[],
): Promise<Recipient> {
  const { generateX25519Identity, identityToRecipient } = await import('../age/library');
  await withLock(`${path}.lock`, async () => {
    if (existsSync(path)) return;
    const secret = await generateX25519Identity();
    replaceFile(path, Buffer.from(`# public key: ${await identityToRecipient(secret)}\n${secret}\n`));
    const why = reasons.length ? ` that can be used (${reasons.join('; ')})` : '';
    context.warn(`found no SSH key${why}, so made the key ${path}`, {
      reason: 'new-key',
      file: path,
      fixes: ['back it up, because no other key opens the store'],
    });
  });
  const [identity] = await readIdentityFile(path);
  if (identity?.kind !== 'age')
    throw new StoreError('invalid', `${path} is not an age key`, {
      reason: 'bad-key',
      fixes: ['rename that file, and a new key will be made'],
    });
  return recipientOf(identity.recipient);
}

// The format of git-credential-ejson: blocks of RSA-OAEP with SHA-1, one after another, with no header.
import { StoreError } from '@git-credential-multi/core';
import { isStoreError } from '@git-credential-multi/core/kit';
import { type KeyObject, privateDecrypt, publicEncrypt } from 'node:crypto';
import type { Asking, Keyring } from './identities/keyring';
import { type Recipient, recipientOf } from './recipient';
import type { PublicKey } from './ssh/public-key';

const OAEP_OVERHEAD = 42;

function blocks(bytes: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
}

export function encryptOriginal(plaintext: Buffer, publicKey: PublicKey): Buffer {
  const key = publicKey.toKeyObject();
  const pieces = blocks(plaintext, (publicKey.rsaBytes ?? 0) - OAEP_OVERHEAD);
  return Buffer.concat(pieces.map((piece) => publicEncrypt({ key, oaepHash: 'sha1' }, piece)));
}

function decryptBlock(key: KeyObject, block: Buffer): Buffer | undefined {
  try {
    return privateDecrypt({ key, oaepHash: 'sha1' }, block);
  } catch {
    return undefined;
  }
}

/**
 * The format does not name its key, so each RSA key whose size divides the file's size is tried, the unlocked ones
 * first.
 */
export async function decryptOriginal(
  path: string,
  bytes: Buffer,
  keyring: Keyring,
  ask: Asking,
): Promise<{ plaintext: Buffer; opener: Recipient; source: string }> {
  const fits = (key: PublicKey | undefined): boolean => !key || bytes.length % (key.rsaBytes ?? NaN) === 0;
  const candidates = (await keyring.identities())
    .filter((identity) => identity.kind === 'ssh')
    .filter((identity) => identity.secret !== 'missing' && fits(keyring.publicKeyOf(identity)))
    .sort((a, b) => Number(keyring.needsPassphrase(a)) - Number(keyring.needsPassphrase(b)));
  let failure: StoreError | undefined;
  for (const identity of candidates) {
    const pair = await keyring.unlock(identity, ask).catch((error: unknown) => {
      if (!isStoreError(error)) throw error;
      failure ??= error;
    });
    if (!pair) continue;
    const { publicKey, privateKey } = pair;
    const [first, ...rest] = fits(publicKey) ? blocks(bytes, publicKey.rsaBytes ?? 0) : [];
    const start = first && decryptBlock(privateKey, first);
    if (!start) continue;
    const pieces = rest.map((block) => decryptBlock(privateKey, block));
    if (!pieces.every((piece) => piece !== undefined)) throw new RangeError('its contents were changed');
    return {
      plaintext: Buffer.concat([start, ...pieces]),
      opener: recipientOf(publicKey, identity.comment),
      source: identity.path,
    };
  }
  if (failure) throw failure;
  const why = [...keyring.passedOver.values()].map(({ message }) => `${message}; `).join('');
  throw new StoreError(
    'locked',
    `no key here opens ${path}; ${why}either the file is damaged, or it is in the original format and needs the RSA key file that it was written with`,
    { reason: 'no-key', fixes: ['name that key with -k'] },
  );
}

// Every use of the age-encryption library and its curves. They are slow to load, so an ordinary read avoids this
// file.
import { ed25519 } from '@noble/curves/ed25519.js';
import { Decrypter, Encrypter, generateX25519Identity, identityToRecipient } from 'age-encryption';
import type { Stanza } from './read';

export { generateX25519Identity, identityToRecipient };

/** A recipient is `age1…`, or a function that wraps the file key itself. */
export async function encrypt(
  plaintext: Uint8Array,
  recipients: readonly (string | ((fileKey: Uint8Array) => Promise<Stanza>))[],
): Promise<Buffer> {
  const encrypter = new Encrypter();
  for (const recipient of recipients) {
    encrypter.addRecipient(
      typeof recipient === 'string' ? recipient : { wrapFileKey: async (key) => [await recipient(key)] },
    );
  }
  return Buffer.from(await encrypter.encrypt(plaintext));
}

/** Returns the file key for a kind of identity that only the library supports, such as a post-quantum one. */
export function unwrapHeader(identity: string, header: Buffer): Promise<Uint8Array | undefined> {
  const decrypter = new Decrypter();
  decrypter.addIdentity(identity);
  return decrypter.decryptHeader(header).catch(() => undefined);
}

export function toMontgomery(ed25519Key: Uint8Array): Uint8Array {
  return ed25519.utils.toMontgomery(ed25519Key);
}

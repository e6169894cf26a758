import { pbkdf } from 'bcrypt-pbkdf';
import { createDecipheriv, getCipherInfo } from 'node:crypto';
import type { OpenSshKey } from './openssh';
import { WireReader } from './wire';

/** ssh-keygen uses 16 or 24 rounds. This many would take minutes, so a higher number means that the file is damaged. */
const MAX_ROUNDS = 10_000;

/**
 * Decrypts the secret part of an OpenSSH key. A wrong passphrase gives noise, which `readSecret` notices. That
 * serves every cipher, so the tag that some of them add is not read.
 */
export function decryptSecret({ cipher, kdfOptions, secret }: OpenSshKey, passphrase: Buffer): Buffer {
  const options = new WireReader(kdfOptions);
  const [salt, rounds] = [options.string(), options.uint32()];
  if (rounds > MAX_ROUNDS) throw new RangeError('it asks for over 10,000 rounds of hashing');
  const derive = (length: number): Buffer => {
    const derived = Buffer.alloc(length);
    pbkdf(passphrase, passphrase.length, salt, salt.length, derived, length, rounds);
    return derived;
  };

  if (cipher === 'chacha20-poly1305@openssh.com') {
    // The first of two keys encrypts the data, from block 1 on (PROTOCOL.chacha20poly1305).
    const counter = Buffer.concat([Buffer.of(1), Buffer.alloc(15)]);
    return createDecipheriv('chacha20', derive(64).subarray(0, 32), counter).update(secret);
  }
  const [, bits, mode] = /^aes(128|192|256)-(ctr|cbc|gcm)/.exec(cipher) ?? [];
  const name = cipher === '3des-cbc' ? 'des-ede3-cbc' : `aes-${bits}-${mode}`;
  const { keyLength, ivLength = 0 } = getCipherInfo(name) ?? {};
  if (!keyLength) {
    throw Object.assign(new RangeError('its cipher is unknown'), {
      fixes: [{ say: 'change it with', run: ['ssh-keygen', '-p', '-Z', 'aes256-ctr'] }],
    });
  }
  const derived = derive(keyLength + ivLength);
  return createDecipheriv(name, derived.subarray(0, keyLength), derived.subarray(keyLength))
    .setAutoPadding(false)
    .update(secret);
}

import { pbkdf } from 'bcrypt-pbkdf';
import { createDecipheriv, type DecipherGCM, getCipherInfo } from 'node:crypto';
import type { OpenSshKey } from './openssh';
import { WireReader } from './wire';

/** Decrypts the secret part of an OpenSSH key. A wrong passphrase gives noise, which `readSecret` notices. */
export function decryptSecret({ cipher, kdfOptions, secret, tag }: OpenSshKey, passphrase: Buffer): Buffer {
  const [, bits, mode] = /^aes(128|192|256)-(ctr|cbc|gcm)/.exec(cipher) ?? [];
  const name = cipher === '3des-cbc' ? 'des-ede3-cbc' : `aes-${bits}-${mode}`;
  const { keyLength, ivLength = 0 } = getCipherInfo(name) ?? {};
  if (!keyLength)
    throw new RangeError(`its cipher ${cipher} is not supported ("ssh-keygen -p -Z aes256-ctr" changes it)`);

  const options = new WireReader(kdfOptions);
  const [salt, rounds] = [options.string(), options.uint32()];
  const derived = Buffer.alloc(keyLength + ivLength);
  pbkdf(passphrase, passphrase.length, salt, salt.length, derived, derived.length, rounds);
  const decipher = createDecipheriv(name, derived.subarray(0, keyLength), derived.subarray(keyLength));
  if (mode === 'gcm') (decipher as DecipherGCM).setAuthTag(tag);
  const plain = decipher.setAutoPadding(false).update(secret);
  try {
    return Buffer.concat([plain, decipher.final()]);
  } catch {
    // GCM's tag is wrong. These two check numbers differ, as a wrong passphrase makes them.
    return Buffer.from([0, 0, 0, 0, 0, 0, 0, 1]);
  }
}

// node:crypto in the shapes that the age specification uses.
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  type KeyObject,
} from 'node:crypto';

export const TAG_BYTES = 16;
const CIPHER = 'chacha20-poly1305';
const X25519_PKCS8 = Buffer.from('302e020100300506032b656e04220420', 'hex');

export function hmac(key: Uint8Array, data: Uint8Array | string): Buffer {
  return createHmac('sha256', key).update(data).digest();
}

/** HKDF-SHA-256 for 32 bytes, which is one block. `hkdfSync` refuses the empty key that ssh-ed25519 needs. */
export function hkdf(secret: Uint8Array, salt: Uint8Array, info: string): Buffer {
  return hmac(hmac(salt, secret), `${info}\x01`);
}

export function seal(key: Buffer, plaintext: Uint8Array): Buffer {
  const cipher = createCipheriv(CIPHER, key, Buffer.alloc(12), { authTagLength: TAG_BYTES });
  return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** The plaintext, or nothing if the key is wrong or the bytes were changed. */
export function unseal(key: Buffer, sealed: Buffer, nonce = Buffer.alloc(12)): Buffer | undefined {
  try {
    const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
    const plaintext = decipher.setAuthTag(sealed.subarray(-TAG_BYTES)).update(sealed.subarray(0, -TAG_BYTES));
    decipher.final();
    return plaintext;
  } catch {
    return undefined;
  }
}

export function x25519Key(scalar: Uint8Array): KeyObject {
  try {
    // OpenSSL takes a millisecond to set up its DER decoder. A JWK skips that, where Node works out `x` by itself.
    const key = { kty: 'OKP', crv: 'X25519', d: Buffer.from(scalar).toString('base64url'), x: '' };
    return createPrivateKey({ format: 'jwk', key });
  } catch {
    return createPrivateKey({ format: 'der', type: 'pkcs8', key: Buffer.concat([X25519_PKCS8, scalar]) });
  }
}

export function x25519Point(key: KeyObject): Buffer {
  return Buffer.from(key.export({ format: 'jwk' }).x ?? '', 'base64url');
}

/** It throws on a point of low order, as age requires. */
export function x25519(privateKey: KeyObject, point: Uint8Array): Buffer {
  const key = { kty: 'OKP', crv: 'X25519', x: Buffer.from(point).toString('base64url') };
  try {
    return diffieHellman({ privateKey, publicKey: createPublicKey({ format: 'jwk', key }) });
  } catch {
    throw new RangeError('it holds a point that is not valid');
  }
}

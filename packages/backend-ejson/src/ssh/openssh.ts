// OpenSSH's own private key format (PROTOCOL.key), which node:crypto does not read.
import { createPrivateKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { ED25519, PublicKey, RSA } from './public-key';
import { WireReader } from './wire';

const MAGIC = 'openssh-key-v1\0';

export interface OpenSshKey {
  /** It is readable without the passphrase. */
  readonly publicKey: PublicKey;
  readonly cipher: string;
  readonly kdfOptions: Buffer;
  readonly secret: Buffer;
}

export function parseOpenSsh(base64: string): OpenSshKey {
  const bytes = Buffer.from(base64, 'base64');
  if (bytes.toString('latin1', 0, MAGIC.length) !== MAGIC) throw new RangeError('it is not an OpenSSH key');
  const reader = new WireReader(bytes.subarray(MAGIC.length));
  const [cipher, , kdfOptions] = [reader.text(), reader.text(), reader.string(), reader.uint32()];
  return {
    cipher,
    kdfOptions,
    publicKey: new PublicKey(reader.string()),
    secret: reader.string(),
  };
}

/** The key in a decrypted secret part, or nothing if its two check numbers show a wrong passphrase. */
export function readSecret(publicKey: PublicKey, secret: Buffer): KeyObject | undefined {
  const reader = new WireReader(secret);
  if (reader.uint32() !== reader.uint32()) return undefined;
  reader.string();
  const publicPart = publicKey.toJwk();
  return createPrivateKey({
    format: 'jwk',
    key: { ...publicPart, ...privatePart(publicKey.type, reader, publicPart) },
  });
}

function privatePart(type: string, reader: WireReader, { x = '' }: JsonWebKey): JsonWebKey {
  // Each type first repeats its public key: one field for ed25519, two for the others.
  reader.string();
  if (type === ED25519) return { d: reader.string().toString('base64url', 0, 32) };
  reader.string();
  const d = toBigInt(reader.mpint());
  if (type !== RSA) return { d: toBase64Url(d, Buffer.byteLength(x, 'base64url')) };
  const [qi, p, q] = [toBigInt(reader.mpint()), toBigInt(reader.mpint()), toBigInt(reader.mpint())];
  const numbers = { d, p, q, qi, dp: d % (p - 1n), dq: d % (q - 1n) };
  return Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, toBase64Url(value)]));
}

function toBigInt(bytes: Buffer): bigint {
  return BigInt(`0x${bytes.toString('hex')}`);
}

function toBase64Url(value: bigint, bytes = Math.ceil(value.toString(16).length / 2)): string {
  return Buffer.from(value.toString(16).padStart(bytes * 2, '0'), 'hex').toString('base64url');
}

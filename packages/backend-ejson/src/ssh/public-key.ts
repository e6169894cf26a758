import { createHash, createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { strings, toBase64, WireReader, withSignByte } from './wire';

export const ED25519 = 'ssh-ed25519';
export const RSA = 'ssh-rsa';
/** The smallest RSA key that age accepts. */
const MIN_RSA_BYTES = 256;
/** The types that can encrypt. */
const KNOWN_TYPE = /^(ssh-(rsa|ed25519)|ecdsa-sha2-nistp(256|384|521))$/;

export function fingerprintOf(bytes: Buffer | string): string {
  return `SHA256:${toBase64(createHash('sha256').update(bytes).digest())}`;
}

export function tagOf(fingerprint: string): string {
  return toBase64(Buffer.from(fingerprint.slice('SHA256:'.length), 'base64').subarray(0, 4));
}

/** The fixes for a key that has a `problem`. */
export const USE_ANOTHER_KEY = [
  { say: 'use an ed25519 key from', run: ['ssh-keygen', '-t', 'ed25519'] },
  'use an age key',
];

/** An SSH public key of any type, even one that cannot encrypt. Bytes that are not one are a RangeError. */
export class PublicKey {
  readonly type: string;
  /** As `ssh-keygen -l` prints it. */
  readonly fingerprint: string;
  /** The start of the fingerprint, by which an age header names the key. */
  readonly tag: string;

  constructor(
    readonly wire: Buffer,
    readonly comment = '',
  ) {
    this.type = new WireReader(wire).text();
    // Messages show the type, and in a damaged key file it could be any of the bytes.
    if (!/^[\w@.-]{1,64}$/.test(this.type)) throw new RangeError('its type is malformed');
    if (KNOWN_TYPE.test(this.type)) this.toJwk();
    this.fingerprint = fingerprintOf(wire);
    this.tag = tagOf(this.fingerprint);
  }

  /** Reads the first key in a `.pub` or `authorized_keys` file. */
  static parse(text: string): PublicKey | undefined {
    const [, type, base64 = '', comment] =
      /(?:^|\s)((?:ssh|ecdsa|sk)-\S+)\s+(AAAA\S+)[^\S\r\n]*([^\r\n]*)/.exec(text) ?? [];
    try {
      const key = new PublicKey(Buffer.from(base64, 'base64'), comment);
      return key.type === type ? key : undefined;
    } catch {
      return undefined;
    }
  }

  /** The public half of a key, if SSH has a name for its type. */
  static of(key: KeyObject): PublicKey | undefined {
    const kind =
      key.asymmetricKeyType === 'ec' ? key.asymmetricKeyDetails?.namedCurve : key.asymmetricKeyType;
    if (!['rsa', 'ed25519', 'prime256v1', 'secp384r1', 'secp521r1'].includes(kind ?? '')) return undefined;
    const { kty, crv = '', n, e, x, y } = key.export({ format: 'jwk' });
    const bytes = (value = ''): Buffer => Buffer.from(value, 'base64url');
    if (kty === 'RSA') return new PublicKey(strings(RSA, withSignByte(bytes(e)), withSignByte(bytes(n))));
    if (kty === 'OKP') return new PublicKey(strings(ED25519, bytes(x)));
    const curve = crv.replace('P-', 'nistp');
    return new PublicKey(
      strings(`ecdsa-sha2-${curve}`, curve, Buffer.concat([Buffer.of(4), bytes(x), bytes(y)])),
    );
  }

  /** The key's own fields, past its type. */
  fields(): WireReader {
    const reader = new WireReader(this.wire);
    reader.string();
    return reader;
  }

  /** For an RSA key, the size of its modulus and so of one encrypted block. */
  get rsaBytes(): number | undefined {
    if (this.type !== RSA) return undefined;
    const fields = this.fields();
    fields.mpint();
    return fields.mpint().length;
  }

  /** The reason why age cannot encrypt to this key, or nothing if it can. */
  get problem(): string | undefined {
    if (this.type.startsWith('sk-')) {
      return 'it is a FIDO key, which can only sign and gives a different signature each time, so it cannot open a file';
    }
    if ((this.rsaBytes ?? MIN_RSA_BYTES) < MIN_RSA_BYTES) return 'it is an RSA key of under 2048 bits';
    return KNOWN_TYPE.test(this.type) ? undefined : `its type, ${this.type}, cannot encrypt`;
  }

  toJwk(): JsonWebKey {
    const fields = this.fields();
    const jwk = readJwk(this.type, fields);
    if (!fields.atEnd) throw new RangeError('the key has bytes past its end');
    return jwk;
  }

  toKeyObject(): KeyObject {
    return createPublicKey({ format: 'jwk', key: this.toJwk() });
  }

  /** The line of a `.pub` file, without the comment. */
  toString(): string {
    return `${this.type} ${this.wire.toString('base64')}`;
  }
}

function readJwk(type: string, fields: WireReader): JsonWebKey {
  const text = (bytes: Buffer): string => bytes.toString('base64url');
  if (type === RSA) return { kty: 'RSA', e: text(fields.mpint()), n: text(fields.mpint()) };
  if (type === ED25519) return { kty: 'OKP', crv: 'Ed25519', x: text(fields.string()) };
  const crv = fields.text().replace('nistp', 'P-');
  const point = fields.string().subarray(1);
  const half = point.length / 2;
  return { kty: 'EC', crv, x: text(point.subarray(0, half)), y: text(point.subarray(half)) };
}

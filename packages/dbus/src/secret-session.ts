// Encrypts secrets for their way across the bus, by the one algorithm that the Secret Service specifies. Without it
// they would show in a recording of the bus, such as the output of dbus-monitor in a bug report.
import {
  createCipheriv,
  createDecipheriv,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
  hkdfSync,
  type KeyObject,
  type KeyPairKeyObjectResult,
  randomBytes,
} from 'node:crypto';
import { CallError } from './session-bus';

const ALGORITHM = 'dh-ietf1024-sha256-aes128-cbc-pkcs7';
const CIPHER = 'aes-128-cbc';
const [GROUP_BYTES, KEY_BYTES, IV_BYTES] = [128, 16, 16];
const SPKI = { type: 'spki', format: 'der' } as const;
const [INTEGER, BIT_STRING, SEQUENCE] = [0x02, 0x03, 0x30];

/** A secret as the service takes and gives it. */
export type Secret = [session: string, iv: number[], value: number[], contentType: string];

/** The service's OpenSession method. It answers with its own public number and the session's path. */
type OpenSession = (algorithm: string, input: [type: string, value: unknown]) => Promise<unknown[]>;

export class SecretSession {
  private constructor(
    readonly path: string,
    private readonly key?: Buffer,
  ) {}

  static async open(openSession: OpenSession): Promise<SecretSession> {
    // getDiffieHellman() takes bare numbers, but it first spends 30 ms on proving the group's prime.
    const generate = generateKeyPairSync as (type: string, options: object) => KeyPairKeyObjectResult;
    const { privateKey, publicKey } = generate('dh', { group: 'modp2' });
    const { group, number } = splitPublicKey(publicKey);
    try {
      const [theirs, path] = await openSession(ALGORITHM, ['ay', [...number]]);
      const shared = diffieHellman({ privateKey, publicKey: joinPublicKey(group, theirs as number[]) });
      const padded = Buffer.concat([Buffer.alloc(GROUP_BYTES - shared.length), shared]);
      return new SecretSession(path as string, Buffer.from(hkdfSync('sha256', padded, '', '', KEY_BYTES)));
    } catch (error) {
      // A service need not offer the algorithm.
      if (!(error instanceof CallError && error.name === 'org.freedesktop.DBus.Error.NotSupported'))
        throw error;
      const [, path] = await openSession('plain', ['s', '']);
      return new SecretSession(path as string);
    }
  }

  encrypt(value: Buffer): Secret {
    if (!this.key) return [this.path, [], [...value], 'text/plain'];
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, this.key, iv);
    return [this.path, [...iv], [...cipher.update(value), ...cipher.final()], 'text/plain'];
  }

  decrypt([, iv, value]: Secret): Buffer {
    if (!this.key) return Buffer.from(value);
    const decipher = createDecipheriv(CIPHER, this.key, Buffer.from(iv));
    return Buffer.concat([decipher.update(Buffer.from(value)), decipher.final()]);
  }
}

// Node has a public key in DER, as SEQUENCE { group, BIT STRING { INTEGER } }. The service has only that integer.

function splitPublicKey(key: KeyObject): { group: Buffer; number: Buffer } {
  const { content: fields } = readDer(key.export(SPKI));
  const { rest: bitString } = readDer(fields);
  // A bit string starts with its count of unused bits.
  const { content: integer } = readDer(readDer(bitString).content.subarray(1));
  return { group: fields.subarray(0, -bitString.length), number: withoutLeadingZeros(integer) };
}

function joinPublicKey(group: Buffer, number: number[]): KeyObject {
  const digits = [...withoutLeadingZeros(Buffer.from(number))];
  // An integer whose first bit is set would be negative.
  const integer = writeDer(INTEGER, (digits[0] ?? 0) & 0x80 ? [0, ...digits] : digits);
  const key = writeDer(SEQUENCE, [...group, ...writeDer(BIT_STRING, [0, ...integer])]);
  return createPublicKey({ key: Buffer.from(key), ...SPKI });
}

function withoutLeadingZeros(number: Buffer): Buffer {
  return number.subarray(number.findIndex((byte) => byte !== 0));
}

function readDer(bytes: Buffer): { content: Buffer; rest: Buffer } {
  const first = bytes.readUInt8(1);
  const lengthBytes = first & 0x80 ? first & 0x7f : 0;
  const start = 2 + lengthBytes;
  const end = start + (lengthBytes ? bytes.readUIntBE(2, lengthBytes) : first);
  return { content: bytes.subarray(start, end), rest: bytes.subarray(end) };
}

function writeDer(tag: number, content: number[]): number[] {
  const { length } = content;
  if (length < 0x80) return [tag, length, ...content];
  const lengthBytes = length < 0x100 ? [length] : [length >> 8, length & 0xff];
  return [tag, 0x80 | lengthBytes.length, ...lengthBytes, ...content];
}

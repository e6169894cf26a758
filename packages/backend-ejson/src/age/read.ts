// Reads age files (https://age-encryption.org/v1) with node:crypto. The age-encryption library writes them, but
// loading it and its JavaScript cipher would cost every `get` more time than all the rest together.
// Whatever is wrong with a file is thrown as a RangeError, which may have `fixes`.
import { timingSafeEqual } from 'node:crypto';
import { fromBase64 } from '../ssh/wire';
import { hkdf, hmac, TAG_BYTES, unseal } from './primitives';

const VERSION_LINE = 'age-encryption.org/v1';
const ARMOR = /^\s*-----BEGIN AGE ENCRYPTED FILE-----([^-]*)-----END AGE ENCRYPTED FILE-----\s*$/;
/** Each recipient costs a reader time, so the header has a limit. This one has room for a thousand. */
const MAX_HEADER_BYTES = 1024 * 1024;
const BODY_COLUMNS = 64;
const NONCE_BYTES = 16;
const CHUNK_BYTES = 64 * 1024 + TAG_BYTES;

/** The file key, wrapped for one recipient. */
export interface Stanza {
  readonly args: string[];
  readonly body: Buffer;
}

export interface AgeFile {
  readonly stanzas: readonly Stanza[];
  readonly header: Buffer;
  /** The part of the header that `mac` covers. */
  readonly signed: Buffer;
  readonly mac: Buffer;
  readonly payload: Buffer;
}

export function isAgeFile(bytes: Buffer): boolean {
  return /^(age-encryption\.org\/|\s*-----BEGIN AGE)/.test(bytes.toString('latin1', 0, 64));
}

export function parseAgeFile(stored: Buffer): AgeFile {
  const armored = stored[0] === 0x61 ? undefined : ARMOR.exec(stored.toString('latin1'))?.[1];
  const bytes = armored === undefined ? stored : Buffer.from(armored, 'base64');
  let at = 0;
  const nextLine = (): string => {
    const end = bytes.indexOf(0x0a, at);
    if (end < 0) throw new RangeError('its header is cut short');
    if (end > MAX_HEADER_BYTES) throw new RangeError('its header is over the limit of 1 MiB');
    const line = bytes.toString('latin1', at, end);
    at = end + 1;
    return line;
  };

  const version = nextLine();
  if (version === `${VERSION_LINE}\r`) {
    throw Object.assign(new RangeError('its line ends were changed to CRLF, as if it were text'), {
      fixes: [
        'if git did that, mark the file as -text in .gitattributes and check it out again',
        'restore it from a backup',
      ],
    });
  }
  if (version !== VERSION_LINE) throw new RangeError('it is not version 1 of the age format');
  const stanzas: Stanza[] = [];
  let line = nextLine();
  for (; /^->( [!-~]+)+$/.test(line); line = nextLine()) {
    let body = '';
    let part: string;
    do body += part = nextLine();
    while (part.length === BODY_COLUMNS);
    if (part.length > BODY_COLUMNS) throw new RangeError('its header is malformed');
    stanzas.push({ args: line.split(' ').slice(1), body: fromBase64(body) });
  }
  if (!/^--- \S{43}$/.test(line)) throw new RangeError('its header is malformed');
  const signed = bytes.subarray(0, at - line.length - 1 + '---'.length);
  return {
    stanzas,
    signed,
    mac: fromBase64(line.slice(4)),
    header: bytes.subarray(0, at),
    payload: bytes.subarray(at),
  };
}

export function decryptAgeFile({ signed, mac, payload }: AgeFile, fileKey: Uint8Array): Buffer {
  const expected = hmac(hkdf(fileKey, Buffer.alloc(0), 'header'), signed);
  if (fileKey.length !== 16 || !timingSafeEqual(mac, expected))
    throw new RangeError('its header was changed');

  const key = hkdf(fileKey, payload.subarray(0, NONCE_BYTES), 'payload');
  const chunks: Buffer[] = [];
  for (let at = NONCE_BYTES, last = false; !last; at += CHUNK_BYTES) {
    last = at + CHUNK_BYTES >= payload.length;
    // The nonce counts the chunks and marks the last, so that a file which is cut short fails.
    const nonce = Buffer.alloc(12);
    nonce.writeUInt32BE(chunks.length, 7);
    nonce[11] = Number(last);
    const chunk = unseal(key, payload.subarray(at, at + CHUNK_BYTES), nonce);
    if (!chunk || (!chunk.length && chunks.length))
      throw new RangeError('its contents were changed or cut short');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

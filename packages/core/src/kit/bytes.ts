import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
// With the `u` flag, a surrogate that is half of a pair does not match.
const ESCAPED_BYTES = /([\udc80-\udcff]+)/u;

/** Decodes UTF-8 without loss: a byte that is not UTF-8 becomes a lone surrogate, which `toBytes` undoes. */
export function fromBytes(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (isUtf8(buffer)) return buffer.toString();
  const utf16 = Buffer.alloc(buffer.length * 2);
  let size = 0;
  for (let at = 0; at < buffer.length;) {
    const lead = buffer[at] ?? 0;
    const end = at + (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);
    // The first two checks are only for speed. They save most calls of `isUtf8` on a binary file.
    if (lead >= 0xc2 && (buffer[at + 1] ?? 0) >> 6 === 0b10 && isUtf8(buffer.subarray(at, end))) {
      size += utf16.write(buffer.toString('utf8', at, end), size, 'utf16le');
      at = end;
    } else {
      size = utf16.writeUInt16LE(lead < 0x80 ? lead : ESCAPE_BASE + lead, size);
      at++;
    }
  }
  return utf16.toString('utf16le', 0, size);
}

/** The bytes that a key or a value stands for. */
export function toBytes(text: string): Buffer {
  if (!ESCAPED_BYTES.test(text)) return Buffer.from(text);
  // Latin-1 keeps the low byte of each code unit, which is the escaped byte.
  return Buffer.concat(
    text.split(ESCAPED_BYTES).map((part, i) => Buffer.from(part, i % 2 ? 'latin1' : 'utf8')),
  );
}

/** Writes what `unsafe` matches as `%XX` bytes. The pattern needs the `g` and `u` flags, and must match `%`. */
export function percentEncode(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (match) => toBytes(match).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

/**
 * Percent-encodes `delimiters` and all invisible characters. Unicode classes take milliseconds to compile, even in a
 * literal that never runs, so they are used only for text that is not plain ASCII.
 */
export function percentEncodePart(text: string, delimiters: string): string {
  const hidden = /[^!-~]/.test(text) ? '\\p{C}\\p{Z}' : '';
  return percentEncode(text, new RegExp(`[%${delimiters}${hidden}]+`, 'gu'));
}

/** Decodes once, as git does: a stray `%` and `%00` stay as they are. */
export function percentDecode(text: string): string {
  if (!text.includes('%')) return text;
  const decoded = toBytes(text)
    .toString('latin1')
    .replace(/%(?!00)([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return fromBytes(Buffer.from(decoded, 'latin1'));
}

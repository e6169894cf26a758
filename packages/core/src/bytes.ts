import { isUtf8 } from 'node:buffer';

const ESCAPE_BASE = 0xdc00;
// With the `u` flag, a surrogate that is half of a pair does not match.
const ESCAPED_BYTES = /([\udc80-\udcff]+)/u;

/** Decodes UTF-8 without loss: a byte that is not UTF-8 becomes a lone surrogate, which `toBytes` undoes. */
export function fromBytes(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (isUtf8(buffer)) return buffer.toString();
  let text = '';
  let start = 0;
  for (let at = 0; at < buffer.length;) {
    const lead = buffer.readUInt8(at);
    const length = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (length === 1 || isUtf8(buffer.subarray(at, at + length))) {
      at += length;
    } else {
      text += buffer.toString('utf8', start, at) + String.fromCharCode(ESCAPE_BASE + lead);
      start = ++at;
    }
  }
  return text + buffer.toString('utf8', start);
}

/** The bytes that a key or a value stands for. */
export function toBytes(text: string): Buffer {
  if (!ESCAPED_BYTES.test(text)) return Buffer.from(text);
  // Latin-1 keeps the low byte of each code unit, which is the escaped byte.
  return Buffer.concat(
    text.split(ESCAPED_BYTES).map((part, i) => Buffer.from(part, i % 2 ? 'latin1' : 'utf8')),
  );
}

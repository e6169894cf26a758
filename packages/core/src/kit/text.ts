import { fromBytes } from './bytes';
import { InputError } from './errors';

/**
 * Decodes a text file as people save it: UTF-8 or UTF-16, with or without a byte-order mark.
 * Bytes that are not UTF-8 are kept, as `fromBytes` keeps them. Line ends are left alone.
 * Any other encoding throws an error that says how to save the file.
 */
export function decodeText(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff|..000000|000000..)/.test(start)) {
    throw new InputError('the file is UTF-32 or not text', { fixes: ['save it as UTF-8'] });
  }
  // Without a mark, the NUL half of a first ASCII character gives UTF-16 away.
  const little = /^(fffe|..00)/.test(start);
  const big = /^(feff|00..)/.test(start);
  if (!little && !big) return fromBytes(bytes).replace(/^\ufeff+/, '');
  if (bytes.length % 2)
    throw new InputError('the file is UTF-16 but ends inside a character', { fixes: ['save it as UTF-8'] });
  return (big ? Buffer.from(bytes).swap16() : bytes).toString('utf16le').replace(/^\ufeff+/, '');
}

/** Makes text safe for a terminal: controls, direction marks and bytes that are not UTF-8 become escapes. */
export function printable(text: string): string {
  // Unicode classes take milliseconds to compile, even in a literal that never runs.
  if (!/[^ -~]/.test(text)) return text;
  return text.replace(new RegExp('[\\p{Cc}\\p{Cf}\\p{Cs}\\p{Zl}\\p{Zp}]', 'gu'), (character) => {
    const code = character.codePointAt(0) ?? 0;
    const isByte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff);
    return isByte ? `\\x${(code & 0xff).toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
}

/** Reads a boolean as git does. */
export function isTrue(value: string | undefined): boolean {
  return value !== undefined && !/^(|0+|false|no|off)$/i.test(value);
}

/** `1 entry`, `2 entries`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** The first few names, and how many more there are. */
export function someOf(names: readonly string[]): string {
  const shown = names.slice(0, 5);
  return shown.join(', ') + (names.length > shown.length ? ` and ${names.length - shown.length} more` : '');
}

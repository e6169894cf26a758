import { fromBytes, toBytes } from './bytes';

/** Writes what `unsafe` matches as `%XX` bytes. The pattern needs the `g` and `u` flags, and must match `%`. */
export function percentEncode(text: string, unsafe: RegExp): string {
  return text.replace(unsafe, (match) => toBytes(match).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

/**
 * Encodes the characters of `delimiters`, and whatever could hide on a screen. Unicode classes take milliseconds to
 * compile, even in a literal that never runs, so plain text does without them.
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

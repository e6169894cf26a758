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
  // Without a byte-order mark, UTF-16 is recognised by the NUL byte in its first ASCII character.
  const little = /^(fffe|..00)/.test(start);
  const big = /^(feff|00..)/.test(start);
  if (!little && !big) return fromBytes(bytes).replace(/^\ufeff+/, '');
  if (bytes.length % 2)
    throw new InputError('the file is UTF-16 but ends inside a character', { fixes: ['save it as UTF-8'] });
  return (big ? Buffer.from(bytes).swap16() : bytes).toString('utf16le').replace(/^\ufeff+/, '');
}

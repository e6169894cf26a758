import { createHash } from 'node:crypto';

/** Returns the first hex digits of a text's SHA-256, for text that is too long, unusual or private to use in a name. */
export function shortHash(text: string, digits: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, digits);
}

import { createHash } from 'node:crypto';

/** The first hex digits of a text's SHA-256. It stands for a text that is too long, odd or private for a name. */
export function shortHash(text: string, digits: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, digits);
}

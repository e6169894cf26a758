// age's own X25519 keys as text.
import { bech32 } from '@scure/base';
import type { KeyObject } from 'node:crypto';
import { x25519Key, x25519Point } from './primitives';

/** Parses `AGE-SECRET-KEY-1…`, or returns nothing. The library's error is not used, because it would quote the key. */
export function parseAgeSecret(text: string): KeyObject | undefined {
  const decoded = bech32.decodeUnsafe(text);
  const scalar = decoded ? bech32.fromWordsUnsafe(decoded.words) : undefined;
  return scalar && scalar.length === 32 ? x25519Key(scalar) : undefined;
}

/** The `age1…` of a private key. */
export function ageRecipientOf(key: KeyObject): string {
  return bech32.encode('age', bech32.toWords(x25519Point(key)));
}

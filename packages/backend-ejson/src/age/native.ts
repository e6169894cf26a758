// age's own X25519 keys.
import { bech32 } from '@scure/base';
import type { KeyObject } from 'node:crypto';
import { fromBase64 } from '../base64';
import { hkdf, unseal, x25519, x25519Key, x25519Point } from './primitives';
import type { Stanza } from './read';

/** Reads `AGE-SECRET-KEY-1…`. It gives no reason for a refusal, since the library's would quote the key. */
export function parseAgeSecret(text: string): KeyObject | undefined {
  const decoded = bech32.decodeUnsafe(text);
  const scalar = decoded ? bech32.fromWordsUnsafe(decoded.words) : undefined;
  return scalar && scalar.length === 32 ? x25519Key(scalar) : undefined;
}

/** The `age1…` of a private key. */
export function ageRecipientOf(key: KeyObject): string {
  return bech32.encode('age', bech32.toWords(x25519Point(key)));
}

export function unwrapNative(key: KeyObject, stanzas: readonly Stanza[]): Buffer | undefined {
  for (const { args, body } of stanzas.filter(({ args }) => args[0] === 'X25519')) {
    const share = fromBase64(args[1]);
    if (args.length !== 2 || share.length !== 32) throw new RangeError('its header is malformed');
    const salt = Buffer.concat([share, x25519Point(key)]);
    const fileKey = unseal(hkdf(x25519(key, share), salt, 'age-encryption.org/v1/X25519'), body);
    if (fileKey) return fileKey;
  }
  return undefined;
}

// The stanza of age's own X25519 keys.
import type { KeyObject } from 'node:crypto';
import { fromBase64 } from '../base64';
import { hkdf, unseal, x25519, x25519Point } from './primitives';
import type { Stanza } from './read';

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

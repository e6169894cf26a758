// Wraps and unwraps the file key: age's X25519, ssh-rsa and ssh-ed25519 stanzas, and our own for ECDSA, which age
// lacks.
import { createHash, type KeyObject, privateDecrypt, publicEncrypt, randomBytes } from 'node:crypto';
import type { KeyPair } from '../ssh/private-key';
import { ED25519, type PublicKey, RSA } from '../ssh/public-key';
import { fromBase64, toBase64 } from '../ssh/wire';
import { hkdf, seal, unseal, x25519, x25519Key, x25519Point } from './primitives';
import type { Stanza } from './read';

const ECDSA_STANZA = 'multi-ecdsa';
const ED25519_LABEL = 'age-encryption.org/v1/ssh-ed25519';
const OAEP = { oaepHash: 'sha256', oaepLabel: Buffer.from('age-encryption.org/v1/ssh-rsa') };

export function isSshStanza({ args: [type] }: Stanza): boolean {
  return type === RSA || type === ED25519 || type === ECDSA_STANZA;
}

export function stanzaFor(key: PublicKey, stanzas: readonly Stanza[]): Stanza | undefined {
  return stanzas.find((stanza) => isSshStanza(stanza) && stanza.args[1] === key.tag);
}

export async function wrapForSsh(key: PublicKey, fileKey: Uint8Array): Promise<Stanza> {
  if (key.type === RSA)
    return { args: [RSA, key.tag], body: publicEncrypt({ key: key.toKeyObject(), ...OAEP }, fileKey) };
  if (key.type === ED25519) {
    const point = (await import('./library')).toMontgomery(key.fields().string());
    // Node 20 can deadlock when it exports a key from `generateKeyPairSync` as a JWK.
    const ephemeral = x25519Key(randomBytes(32));
    const share = x25519Point(ephemeral);
    const wrapping = ed25519WrappingKey(key, x25519(ephemeral, point), share, point);
    return { args: [ED25519, key.tag, toBase64(share)], body: seal(wrapping, fileKey) };
  }
  const { share, body } = await (await import('./hpke')).sealFor(key.toJwk(), fileKey);
  return { args: [ECDSA_STANZA, key.tag, toBase64(share)], body };
}

/** The file key, or nothing if the stanza is not for this key or is damaged. */
export async function unwrapWithSsh(
  { publicKey: key, privateKey }: KeyPair,
  { args, body }: Stanza,
): Promise<Buffer | undefined> {
  try {
    if (key.type === RSA) return privateDecrypt({ key: privateKey, ...OAEP }, body);
    const share = fromBase64(args[2]);
    const jwk = privateKey.export({ format: 'jwk' });
    if (key.type !== ED25519) return await (await import('./hpke')).openWith(jwk, share, body);
    const seed = Buffer.from(jwk.d ?? '', 'base64url');
    const scalar = x25519Key(createHash('sha512').update(seed).digest().subarray(0, 32));
    return unseal(ed25519WrappingKey(key, x25519(scalar, share), share, x25519Point(scalar)), body);
  } catch {
    return undefined;
  }
}

function ed25519WrappingKey(key: PublicKey, shared: Buffer, share: Buffer, point: Uint8Array): Buffer {
  const tweak = x25519Key(hkdf(Buffer.alloc(0), key.wire, ED25519_LABEL));
  return hkdf(x25519(tweak, shared), Buffer.concat([share, point]), ED25519_LABEL);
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

// Wraps a file key for an ECDSA key with HPKE (RFC 9180) in its base mode.
import {
  Aes256Gcm,
  CipherSuite,
  DhkemP256HkdfSha256,
  DhkemP384HkdfSha384,
  DhkemP521HkdfSha512,
  HkdfSha256,
} from '@hpke/core';
import type { JsonWebKey } from 'node:crypto';

const info = Buffer.from('git-credential-multi/v1/ecdsa');

function suiteFor({ crv }: JsonWebKey): CipherSuite {
  const Kem =
    crv === 'P-256' ? DhkemP256HkdfSha256 : crv === 'P-384' ? DhkemP384HkdfSha384 : DhkemP521HkdfSha512;
  return new CipherSuite({ kem: new Kem(), kdf: new HkdfSha256(), aead: new Aes256Gcm() });
}

export async function sealFor(
  publicKey: JsonWebKey,
  fileKey: Uint8Array,
): Promise<{ share: Buffer; body: Buffer }> {
  const suite = suiteFor(publicKey);
  const recipientPublicKey: unknown = await suite.kem.importKey('jwk', publicKey, true);
  const { enc, ct } = await suite.seal({ recipientPublicKey, info }, fileKey);
  return { share: Buffer.from(enc), body: Buffer.from(ct) };
}

export async function openWith(privateKey: JsonWebKey, share: Buffer, body: Buffer): Promise<Buffer> {
  const suite = suiteFor(privateKey);
  const recipientKey: unknown = await suite.kem.importKey('jwk', privateKey, false);
  return Buffer.from(await suite.open({ recipientKey, enc: share, info }, body));
}

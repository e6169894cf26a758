// SSH private keys between BEGIN and END lines: OpenSSH, PKCS#1, SEC 1 and PKCS#8. A bad one is a RangeError.
import { toBytes } from '@git-credential-multi/core';
import { createPrivateKey, type KeyObject, sign, verify } from 'node:crypto';
import { parseOpenSsh, readSecret } from './openssh';
import { ED25519, PublicKey } from './public-key';

export interface KeyPair {
  readonly publicKey: PublicKey;
  readonly privateKey: KeyObject;
}

export interface PrivateKey {
  readonly encrypted: boolean;
  /** It is missing for an encrypted key, unless that key is in OpenSSH's format. */
  readonly publicKey?: PublicKey;
  /** The key, or nothing for a wrong passphrase. */
  load(passphrase: string): Promise<KeyPair | undefined>;
}

const CIPHER_HEADERS = /^\s*Proc-Type:\s*4,ENCRYPTED\s+DEK-Info:\s*(\S+)/;

function damaged(): never {
  throw new RangeError('it is damaged');
}

/** The first private key in a text, if it has one. Pasting may have indented, joined or spaced out its lines. */
export function parsePrivateKey(text: string): PrivateKey | undefined {
  const [, label, body = ''] = /-----BEGIN ([A-Z ]{0,20}PRIVATE KEY)-----(.*)/s.exec(text) ?? [];
  if (!label) return undefined;
  const end = body.indexOf('-----END');
  if (end < 0) throw new RangeError('it is cut short');
  const [headers = '', cipher] = CIPHER_HEADERS.exec(body) ?? [];
  const base64 = body.slice(headers.length, end).replace(/\s/g, '');
  if (label.startsWith('OPENSSH')) return openSshKey(base64);

  const pem = [
    `-----BEGIN ${label}-----`,
    ...(cipher ? ['Proc-Type: 4,ENCRYPTED', `DEK-Info: ${cipher}`, ''] : []),
    ...(base64.match(/.{1,64}/g) ?? []),
    `-----END ${label}-----`,
  ].join('\n');
  if (cipher || label.startsWith('ENCRYPTED'))
    return { encrypted: true, load: async (passphrase) => readPem(pem, passphrase) };
  const pair = readPem(pem, '') ?? damaged();
  return { encrypted: false, publicKey: pair.publicKey, load: async () => pair };
}

function openSshKey(base64: string): PrivateKey {
  const key = orDamaged(() => parseOpenSsh(base64));
  const { publicKey } = key;
  const encrypted = key.cipher !== 'none';
  const load = async (passphrase: string): Promise<KeyPair | undefined> => {
    const secret = encrypted
      ? (await import('./openssh-cipher')).decryptSecret(key, toBytes(passphrase))
      : key.secret;
    const privateKey = orDamaged(() => readSecret(publicKey, secret));
    if (privateKey) return { publicKey, privateKey };
    return encrypted ? undefined : damaged();
  };
  return { encrypted, publicKey, load };
}

/** Node's own errors are replaced, because they do not help the user and may quote the key's bytes. */
function orDamaged<T>(read: () => T): T {
  try {
    return read();
  } catch {
    return damaged();
  }
}

function readPem(key: string, passphrase: string): KeyPair | undefined {
  let privateKey: KeyObject;
  try {
    privateKey = createPrivateKey({ key, passphrase: toBytes(passphrase) });
  } catch {
    // OpenSSL has many errors for a wrong passphrase, and none that tells it from damage.
    return undefined;
  }
  const publicKey = PublicKey.of(privateKey);
  if (!publicKey) throw new RangeError('it is not an RSA, ed25519 or ECDSA key');
  return { publicKey, privateKey };
}

/** Whether the public and private halves match. A key file has no checksum, so one changed character can break that. */
export function isSound({ publicKey, privateKey }: KeyPair): boolean {
  const digest = publicKey.type === ED25519 ? null : 'sha256';
  const data = Buffer.from('git-credential-multi');
  try {
    return verify(digest, data, publicKey.toKeyObject(), sign(digest, data, privateKey));
  } catch {
    return false;
  }
}

import { readFileIfExists, StoreError, toBytes } from '@git-credential-multi/core';
import { decodeText, messageOf } from '@git-credential-multi/core/internal';
import { createPrivateKey, type KeyObject } from 'node:crypto';
import { ageRecipientOf, parseAgeSecret } from '../age/native';
import { parseOpenSsh, readSecret } from '../ssh/openssh';
import { PublicKey } from '../ssh/public-key';

export interface SshIdentity {
  readonly kind: 'ssh';
  readonly path: string;
  readonly comment: string;
  /** `missing`: there is only a `.pub` file, and ssh-agent may hold the rest. */
  readonly secret: 'plain' | 'encrypted' | 'missing';
  /** An encrypted PEM file hides it, unless a `.pub` file is beside it. */
  readonly publicKey?: PublicKey;
  /** The private key, or nothing for a wrong passphrase. */
  load(passphrase: string): Promise<KeyObject | undefined>;
}

export interface AgeIdentity {
  readonly kind: 'age';
  readonly path: string;
  readonly recipient: string;
  /** An X25519 key, or the text of a kind that only the library reads. */
  readonly secret: KeyObject | string;
}

export type Identity = SshIdentity | AgeIdentity;

const OPENSSH = /-----BEGIN OPENSSH PRIVATE KEY-----([^-]*)-----END/;
const PEM = /-----BEGIN [A-Z ]*PRIVATE KEY-----/;

/** A key file's text with plain line ends, however it was saved or pasted. */
function readText(path: string): string | undefined {
  const bytes = readFileIfExists(path);
  return (
    bytes &&
    decodeText(bytes)
      .split(/\r\n?|\n/)
      .map((line) => line.trim())
      .join('\n')
  );
}

/** The identities in a key file, or none if it does not exist. `key.pub` stands for `key`. */
export async function readKeyFile(given: string): Promise<Identity[]> {
  const path = given.replace(/\.pub$/, '');
  const unusable = (error: unknown): never => {
    throw error instanceof StoreError
      ? error
      : new StoreError('invalid', `cannot use the key ${path}: ${messageOf(error)}`);
  };
  try {
    const text = readText(path);
    const publicKey = PublicKey.parse(
      (text?.includes('PRIVATE KEY') === false ? text : readText(`${path}.pub`)) ?? '',
    );
    if (text && /^AGE-SECRET-KEY-/m.test(text)) return await ageIdentities(path, text);
    const base = { kind: 'ssh', path, comment: publicKey?.comment ?? '' } as const;
    if (text && PEM.test(text)) {
      const parsed = privateKeyIn(text, publicKey);
      return [{ ...base, ...parsed, load: (passphrase) => parsed.load(passphrase).catch(unusable) }];
    }
    if (publicKey) return [{ ...base, secret: 'missing', publicKey, load: async () => undefined }];
    if (text === undefined) return [];
    throw new RangeError(
      text.startsWith('PuTTY')
        ? 'it is a PuTTY key; export it as an OpenSSH key with puttygen'
        : 'it is not an OpenSSH, PKCS#1, PKCS#8 or age private key',
    );
  } catch (error) {
    return unusable(error);
  }
}

function privateKeyIn(text: string, beside?: PublicKey): Pick<SshIdentity, 'secret' | 'publicKey' | 'load'> {
  if (text.includes('BEGIN OPENSSH')) {
    const key = parseOpenSsh(OPENSSH.exec(text)?.[1] ?? '');
    const plain = key.cipher === 'none';
    const load = async (passphrase: string): Promise<KeyObject | undefined> =>
      readSecret(
        key.publicKey,
        plain ? key.secret : (await import('../ssh/openssh-cipher')).decryptSecret(key, toBytes(passphrase)),
      );
    return { secret: plain ? 'plain' : 'encrypted', publicKey: key.publicKey, load };
  }
  if (/^(-----BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED)/m.test(text)) {
    return { secret: 'encrypted', publicKey: beside, load: async (passphrase) => readPem(text, passphrase) };
  }
  const privateKey = readPem(text, '');
  if (!privateKey) throw new RangeError('it is damaged');
  const publicKey = PublicKey.of(privateKey);
  if (!publicKey) throw new RangeError('it is not an RSA, ed25519 or ECDSA key');
  return { secret: 'plain', publicKey, load: async () => privateKey };
}

/** OpenSSL has many errors for a wrong passphrase, and none that tells it from damage. */
function readPem(key: string, passphrase: string): KeyObject | undefined {
  try {
    return createPrivateKey({ key, passphrase: toBytes(passphrase) });
  } catch {
    return undefined;
  }
}

function ageIdentities(path: string, text: string): Promise<AgeIdentity[]> {
  const damaged = (): never => {
    throw new RangeError('its age key is damaged');
  };
  const read = async (line: string): Promise<AgeIdentity> => {
    if (line.startsWith('AGE-SECRET-KEY-1')) {
      const secret = parseAgeSecret(line) ?? damaged();
      return { kind: 'age', path, secret, recipient: ageRecipientOf(secret) };
    }
    const recipient = await (await import('../age/library')).identityToRecipient(line).catch(damaged);
    return { kind: 'age', path, secret: line, recipient };
  };
  return Promise.all((text.match(/^AGE-SECRET-KEY-\S+/gm) ?? []).map(read));
}

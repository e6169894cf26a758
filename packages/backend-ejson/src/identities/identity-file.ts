import { type Advice, type Fix, readFileIfExists, StoreError } from '@git-credential-multi/core';
import { decodeText, isStoreError, problemOf } from '@git-credential-multi/core/kit';
import type { KeyObject } from 'node:crypto';
import { type KeyPair, parsePrivateKey } from '../ssh/private-key';
import { PublicKey, USE_ANOTHER_KEY } from '../ssh/public-key';

export interface SshIdentity {
  readonly kind: 'ssh';
  readonly path: string;
  readonly comment: string;
  /** It is `missing` if there is only a `.pub` file. ssh-agent may then hold the private key. */
  readonly secret: 'plain' | 'encrypted' | 'missing';
  readonly publicKey?: PublicKey;
  /**
   * True for an encrypted PEM file. `publicKey` then comes from the `.pub` file beside it, if any, and is unverified.
   */
  readonly hidesPublicKey: boolean;
  /** The key, or nothing for a wrong passphrase. */
  load(passphrase: string): Promise<KeyPair | undefined>;
}

export interface AgeIdentity {
  readonly kind: 'age';
  readonly path: string;
  readonly recipient: string;
  /** An X25519 key, or the text of a kind that only the library reads. */
  readonly secret: KeyObject | string;
}

export type Identity = SshIdentity | AgeIdentity;

const FOREIGN_IDENTITIES: [pattern: RegExp, problem: string, ...fixes: Fix[]][] = [
  [/^PuTTY/, 'it is a PuTTY key', 'export it as an OpenSSH key with puttygen'],
  [/^AGE-PLUGIN-/m, 'it needs an age plugin, and those are not supported'],
  [/^(age-encryption\.org|-----BEGIN AGE)/, 'it is encrypted with age', 'decrypt it', 'use an SSH key'],
];

export function unusableIdentity(path: string, problem: string, fixes?: readonly Fix[]): StoreError {
  return new StoreError('invalid', `cannot use the key ${path}: ${problem}`, { reason: 'bad-key', fixes });
}

/** The reason why age cannot encrypt to this identity, or nothing if it can. */
export function whyUnusable(identity: Identity): StoreError | undefined {
  const problem = identity.kind === 'ssh' ? identity.publicKey?.problem : undefined;
  return problem ? unusableIdentity(identity.path, problem, USE_ANOTHER_KEY) : undefined;
}

/** The user may name a key by its `.pub` file. This returns the path of the private key. */
export function privatePath(given: string): string {
  return given.replace(/\.pub$/, '');
}

/** The identities in a key file, or none if it does not exist. */
export async function readIdentityFile(given: string): Promise<Identity[]> {
  const path = privatePath(given);
  return identitiesIn(
    path,
    () => readText(path) ?? readText(`${path}.pub`),
    () => publicKeyBeside(path),
  );
}

/** The identities in a variable. A CI system's form may have turned their line ends into `\n`. */
export async function readIdentityText(name: string, text: string): Promise<Identity[]> {
  if (/^(~?[/\\]|[a-z]:\\)[^\n]*$/i.test(text))
    throw unusableIdentity(name, 'it holds a path, which goes to -k');
  const lines = tidied(text.replace(/^\ufeff/, '').replace(/(\\r)?\\n/g, '\n'));
  return identitiesIn(
    name,
    () => lines,
    () => undefined,
  );
}

async function identitiesIn(
  path: string,
  read: () => string | undefined,
  beside: () => PublicKey | undefined,
): Promise<Identity[]> {
  const unusable = (error: unknown): never => {
    if (isStoreError(error)) throw error;
    // The key parsers throw a RangeError, which may have `fixes`.
    const { message, fixes = (error as Advice).fixes } = problemOf(error);
    throw unusableIdentity(path, message, fixes);
  };
  try {
    const text = read();
    if (text === undefined) return [];
    const ageKeys = text.match(/^AGE-SECRET-KEY-\S+/gm);
    if (ageKeys) return await Promise.all(ageKeys.map((line) => ageIdentity(path, line)));

    const key = parsePrivateKey(text);
    // A request from git does not need the comment, so the `.pub` file is read only if the key hides its public half.
    const published = key ? (key.publicKey ? undefined : beside()) : PublicKey.parse(text);
    if (!key && !published) {
      const [, problem, ...fixes] = FOREIGN_IDENTITIES.find(([pattern]) => pattern.test(text)) ?? [];
      throw unusableIdentity(
        path,
        problem ?? 'it is not an OpenSSH, PKCS#1, PKCS#8 or age private key',
        fixes,
      );
    }
    return [
      {
        kind: 'ssh',
        path,
        get comment() {
          return (published ?? beside())?.comment ?? '';
        },
        secret: !key ? 'missing' : key.encrypted ? 'encrypted' : 'plain',
        publicKey: key?.publicKey ?? published,
        hidesPublicKey: !!key && !key.publicKey,
        load: async (passphrase) => key?.load(passphrase).catch(unusable),
      },
    ];
  } catch (error) {
    return unusable(error);
  }
}

/** A key file's text with plain line ends, however it was saved or pasted. */
function readText(path: string): string | undefined {
  const bytes = readFileIfExists(path);
  return bytes && tidied(decodeText(bytes));
}

function tidied(text: string): string {
  return text
    .split(/\r\n?|\n/)
    .map((line) => line.trim())
    .join('\n');
}

/** A private key works without its `.pub` file, so a fault in that file is no error. */
function publicKeyBeside(path: string): PublicKey | undefined {
  try {
    return PublicKey.parse(readText(`${path}.pub`) ?? '');
  } catch {
    return undefined;
  }
}

async function ageIdentity(path: string, line: string): Promise<AgeIdentity> {
  const damaged = (): never => {
    throw new RangeError('its age key is damaged');
  };
  if (line.startsWith('AGE-SECRET-KEY-1')) {
    const { ageRecipientOf, parseAgeSecret } = await import('../age/identity-text');
    const secret = parseAgeSecret(line) ?? damaged();
    return { kind: 'age', path, secret, recipient: ageRecipientOf(secret) };
  }
  const recipient = await (await import('../age/library')).identityToRecipient(line).catch(damaged);
  return { kind: 'age', path, secret: line, recipient };
}

import { readFileIfExists, StoreError } from '@git-credential-multi/core';
import { decodeText } from '@git-credential-multi/core/kit';
import { type Key, type KeyID, type PartialConfig, readKeys } from 'openpgp';

export const CONFIG: PartialConfig = {
  // GnuPG 2.4 can make version 5 keys and signatures.
  enableParsingV5Entities: true,
  // openpgp turns down secp256k1 only because the standard does not name it. gpg takes it.
  rejectCurves: new Set(),
  maxDecompressedMessageSize: 64 * 2 ** 20,
};

/** The first byte of an OpenPGP packet has its top bit set. So has a byte-order mark, which is no packet's. */
export function isBinary(bytes: Buffer): boolean {
  return (bytes[0] ?? 0) >= 0x80 && !/^(efbbbf|fffe|feff)/.test(bytes.toString('hex', 0, 3));
}

/** The armoured blocks of a text, freed of the spaces and line ends that pasting gives them. */
export function armoredBlocks(bytes: Buffer): string[] {
  const lines = decodeText(bytes).split(/\r*\n|\r/);
  const text = lines.map((line) => line.trim().replaceAll('\u00a0', ' ')).join('\n');
  return text.match(/-----BEGIN PGP [^]*?-----END PGP [A-Z ]+-----/g) ?? [];
}

export interface IdentityFile {
  /** At least one key is secret. The public keys can be other recipients. */
  readonly keys: readonly Key[];
  /** It also holds a key or subkey of a kind that openpgp does not know. */
  readonly hasUnsupported: boolean;
}

export function unsupportedKey(path: string): StoreError {
  return new StoreError(
    'invalid',
    `${path} holds a kind of key, such as Curve448, that is not supported with --key`,
    { reason: 'unsupported-key', fixes: ['leave out --key to use gpg itself'] },
  );
}

export async function readIdentityFile(path: string): Promise<IdentityFile> {
  const fixes = [{ say: 'make it with', run: ['gpg', '--export-secret-keys', '--armor'] }];
  const bytes = readFileIfExists(path);
  if (!bytes)
    throw new StoreError('locked', `the key file ${path} does not exist`, { reason: 'no-key', fixes });
  const keys: Key[] = [];
  let hasUnsupported = false;
  try {
    for (const block of isBinary(bytes) ? [bytes] : armoredBlocks(bytes)) {
      try {
        keys.push(...(await parseKeys(block, { ...CONFIG, ignoreUnsupportedPackets: false })));
      } catch (error) {
        if ((error as Error).name !== 'UnsupportedError') throw error;
        hasUnsupported = true;
        // A block that cannot be parsed is skipped, so that the other keys in the file still work.
        keys.push(...(await parseKeys(block, CONFIG).catch(() => [])));
      }
    }
  } catch {
    // The parser's message can quote the key.
    throw new StoreError('invalid', `${path} is damaged, or not an OpenPGP key`, {
      reason: 'bad-key',
      fixes,
    });
  }
  if (keys.some((key) => key.isPrivate())) return { keys, hasUnsupported };
  throw hasUnsupported
    ? unsupportedKey(path)
    : new StoreError('invalid', `${path} holds no OpenPGP secret key`, { reason: 'bad-key', fixes });
}

function parseKeys(block: Buffer | string, config: PartialConfig): Promise<Key[]> {
  return typeof block === 'string'
    ? readKeys({ armoredKeys: block, config })
    : readKeys({ binaryKeys: block, config });
}

export interface NamedKey {
  readonly key: Key;
  /** The one subkey to use, where the id ends with `!`. */
  readonly forced?: KeyID;
}

/** The keys that an id names, in the ways that gpg takes: a fingerprint, a key id, an address or a name. */
export function keysNamed(id: string, keys: readonly Key[]): NamedKey[] {
  const [, hex, force] =
    /^(?:0x)?((?:[0-9a-f]{8}){1,8})(!?)$/.exec(id.toLowerCase().replaceAll(' ', '')) ?? [];
  return keys.flatMap((key) => {
    if (hex === undefined) return key.getUserIDs().some((user) => namesUser(id, user)) ? [{ key }] : [];
    const part = key
      .getKeys()
      .find((each) => each.getFingerprint() === hex || each.getKeyID().toHex().endsWith(hex));
    return part ? [{ key, forced: force ? part.getKeyID() : undefined }] : [];
  });
}

function namesUser(id: string, user: string): boolean {
  if (id.startsWith('=')) return user === id.slice(1);
  const [wanted, have] = [id.toLowerCase(), user.toLowerCase()];
  // A whole address matches only as a whole: ann@h.test is not joann@h.test.
  const address = /^<?([^\s<>@]+@[^\s<>@]+)>?$/.exec(wanted)?.[1];
  return address ? have === address || have.includes(`<${address}>`) : have.includes(wanted);
}

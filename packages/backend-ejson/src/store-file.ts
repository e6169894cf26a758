import { type Context, readFileIfExists, StoreError } from '@git-credential-multi/core';
import {
  fileStamp,
  isInputError,
  isStoreError,
  messageOf,
  realPath,
} from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { decryptAgeFile, isAgeFile, parseAgeFile, type Stanza } from './age/read';
import { type Document, parseDocument } from './document';
import type { Keyring } from './identities/keyring';
import { findFileKey } from './identities/open-age';
import { decryptOriginal } from './original-format';
import type { Recipient } from './recipient';

export const DEFAULT_FILE = '~/.credentials.json.enc';

export interface Decrypted {
  readonly format: 'age' | 'original';
  readonly bytes: Buffer;
  readonly plaintext: Buffer;
  readonly stanzas: readonly Stanza[];
  readonly opener: Recipient;
  /** Where the opener's private key is, for people. */
  readonly source: string;
  readonly typed?: boolean;
}

/** The store as it was at one moment. */
export interface Snapshot extends Decrypted {
  readonly document: Document;
}

/** Whether a file starts as JSON does. An encrypted one all but never holds only text for this long. */
export function isPlainJson(bytes: Buffer): boolean {
  const start = bytes.toString('latin1', 0, 128).replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, '');
  return /^\s*([{[]|\/[/*])[^\x01-\x08\x0e-\x1f]*$/.test(start);
}

/** Reads the store, in either format. It takes no lock: a writer replaces the file in one step. */
export class StoreFile {
  private last?: { stamp: string; snapshot: Snapshot };

  constructor(
    readonly path: string,
    readonly keyring: Keyring,
    readonly context: Context,
  ) {}

  get lockPath(): string {
    return `${realPath(this.path)}.lock`;
  }

  exists(): boolean {
    return existsSync(this.path);
  }

  /**
   * The store, or nothing if there is no file. With `ask` off, no passphrase is asked for. With `exact`, the bytes
   * decide whether it changed, since a writer cannot rest on the grain of file times.
   */
  async load({ ask = true, exact = false } = {}): Promise<Snapshot | undefined> {
    const stamp = fileStamp(this.path);
    if (!exact && this.last?.stamp === stamp) return this.last.snapshot;
    const bytes = readFileIfExists(this.path);
    if (!bytes) return undefined;
    if (this.last?.snapshot.bytes.equals(bytes)) return this.last.snapshot;
    const decrypted = await this.decrypt(bytes, ask);
    const snapshot = { ...decrypted, document: await this.parse(decrypted) };
    this.last = { stamp, snapshot };
    return snapshot;
  }

  async decrypt(bytes: Buffer, ask = true): Promise<Decrypted> {
    const { path, keyring } = this;
    if (isPlainJson(bytes)) {
      throw new StoreError(
        'invalid',
        `${path} is plain JSON, not encrypted; encrypt it with "ejson -e", and use the .enc file that this makes`,
      );
    }
    try {
      if (!bytes.length) throw new RangeError('it is empty');
      if (!isAgeFile(bytes)) {
        return {
          format: 'original',
          bytes,
          stanzas: [],
          ...(await decryptOriginal(path, bytes, keyring, ask)),
        };
      }
      const file = parseAgeFile(bytes);
      const { fileKey, ...opened } = await findFileKey(path, file, keyring, ask);
      this.context.trace(`opened ${path} with ${opened.source}`);
      return {
        format: 'age',
        bytes,
        stanzas: file.stanzas,
        plaintext: decryptAgeFile(file, fileKey),
        ...opened,
      };
    } catch (error) {
      if (isStoreError(error)) throw error;
      throw new StoreError(
        'corrupt',
        `${path} is damaged: ${messageOf(error)}; restore it from a backup, or move it away to start anew`,
      );
    }
  }

  private async parse({ plaintext, format }: Decrypted): Promise<Document> {
    try {
      return await parseDocument(plaintext, true);
    } catch (error) {
      const fix =
        format === 'original' ? '; mend it between "ejson -d" and "ejson -e"' : '; "ejson -l" prints it';
      throw new StoreError(
        'corrupt',
        `cannot read ${this.path}: ${messageOf(error)}${isInputError(error) ? fix : ''}`,
      );
    }
  }
}

import { type Advice, type Context, readFileIfExists, StoreError } from '@git-credential-multi/core';
import { fileStamp, isStoreError, problemOf, realPath } from '@git-credential-multi/core/kit';
import { causedBy, ejsonCommand } from './advice';
import { hintsIn } from './age/hints';
import { decryptAgeFile, isAgeFile, parseAgeFile, type Stanza } from './age/read';
import { type Document, excerptFor, parseDocument } from './document';
import type { Asking, Keyring } from './identities/keyring';
import { findFileKey } from './identities/open-age';
import { decryptOriginal } from './original-format';
import type { Recipient } from './recipient';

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

/** Whether a file starts as JSON does. The odds that an RSA block holds only text for this long are 1 in 10^14. */
function isPlainJson(bytes: Buffer): boolean {
  const start = bytes.toString('latin1', 0, 256).replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, '');
  return /^\s*([{[]|\/[/*])[^\x01-\x08\x0e-\x1f]*$/.test(start);
}

/** Reads the store, in either format. It takes no lock: a writer replaces the file in one step. */
export class StoreFile {
  private last?: { stamp: string; decrypted: Decrypted };
  private parsed?: Snapshot;

  constructor(
    readonly path: string,
    readonly keyring: Keyring,
    readonly context: Context,
  ) {}

  get lockPath(): string {
    return `${realPath(this.path)}.lock`;
  }

  /**
   * The store, or nothing if there is no file. With `exact`, the bytes decide whether it changed, since a writer
   * cannot rest on the grain of file times.
   */
  async load({ ask, exact }: { ask?: Asking; exact?: boolean } = {}): Promise<Snapshot | undefined> {
    const decrypted = await this.current(ask, exact);
    if (!decrypted) return undefined;
    if (this.parsed?.bytes !== decrypted.bytes) this.parsed = await this.parse(decrypted);
    return this.parsed;
  }

  /** Like `load`, but the document may lack the recipients and the entries of other hosts, so it must never be written. */
  async loadHost(host: string): Promise<Snapshot | undefined> {
    const decrypted = await this.current();
    // Only we write hints, and another age program drops them.
    const plaintext = decrypted && hintsIn(decrypted.stanzas).length && excerptFor(decrypted.plaintext, host);
    return decrypted && plaintext ? this.parse({ ...decrypted, plaintext }) : this.load();
  }

  private async current(ask?: Asking, exact = false): Promise<Decrypted | undefined> {
    const stamp = fileStamp(this.path);
    if (!exact && this.last?.stamp === stamp) return this.last.decrypted;
    const bytes = readFileIfExists(this.path);
    if (!bytes) {
      (await import('./absence')).assertMounted(this.path, this.context.configDir);
      return undefined;
    }
    const known = this.last?.decrypted;
    const decrypted = known?.bytes.equals(bytes)
      ? known
      : await this.decrypt(bytes, ask).catch((error: unknown) => this.withWayOut(error));
    this.last = { stamp, decrypted };
    return decrypted;
  }

  /** A store that git only reads is someone else's to replace, and a key in a variable is seldom the only copy. */
  private async withWayOut(error: unknown): Promise<never> {
    const { message, reason, fixes = [] } = problemOf(error);
    if (reason !== 'no-key' || this.context.readOnly || this.keyring.variableAdvice) throw error;
    const { startAnew } = await import('./absence');
    throw new StoreError('locked', message, { reason, fixes: [...fixes, startAnew(this.path)] });
  }

  async decrypt(bytes: Buffer, ask: Asking = 'anyone'): Promise<Decrypted> {
    const { path, keyring } = this;
    const isAge = isAgeFile(bytes);
    if (!isAge && isPlainJson(bytes)) {
      throw new StoreError('invalid', `${path} is plain JSON, not encrypted`, {
        reason: 'not-encrypted',
        fixes: [
          {
            say: 'encrypt it with',
            run: ejsonCommand(this, '-e'),
            after: 'and use the .enc file that this makes',
          },
        ],
      });
    }
    try {
      if (!bytes.length) throw new RangeError('it is empty');
      if (!isAge) {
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
      // Any other error is no fault of the file, and must not make its owner throw it away.
      if (!(error instanceof RangeError)) throw error;
      const { fixes = ['restore it from a backup', 'move it away to start anew'] } = error as Advice;
      throw new StoreError('corrupt', `${path} is damaged: ${error.message}`, { reason: 'damaged', fixes });
    }
  }

  async parse(decrypted: Decrypted): Promise<Snapshot> {
    try {
      return { ...decrypted, document: await parseDocument(decrypted.plaintext, true) };
    } catch (error) {
      const mend = {
        run: ejsonCommand(this, '-d'),
        after: 'mend the clear file, and encrypt it again as that command says',
      };
      throw causedBy('corrupt', `cannot read ${this.path}`, error, ...(isStoreError(error) ? [] : [mend]));
    }
  }
}

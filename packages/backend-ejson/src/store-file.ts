import { type Advice, type Context, readFileIfExists, StoreError } from '@git-credential-multi/core';
import {
  fileStamp,
  isStoreError,
  markSeen,
  messageOf,
  problemOf,
  realPath,
} from '@git-credential-multi/core/kit';
import { existsSync } from 'node:fs';
import { causedBy, ejsonCommand, multiFix } from './advice';
import { hintsIn, namesKey } from './age/hints';
import { decryptAgeFile, isAgeFile, parseAgeFile, type Stanza } from './age/read';
import { type Document, excerptFor, parseDocument } from './document';
import type { Asking, Keyring } from './identities/keyring';
import { findFileKey } from './identities/open-age';
import { readRecord } from './local-record';
import { decryptOriginal } from './original-format';
import type { Recipient } from './recipient';

export interface Decrypted {
  readonly format: 'age' | 'original';
  readonly bytes: Buffer;
  readonly plaintext: Buffer;
  readonly stanzas: readonly Stanza[];
  readonly opener: Recipient;
  /** Where the opener's private key is, as messages show it. */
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
   * Returns the store, or nothing if it has not been made yet. With `exact`, the file is read again even if its stamp
   * is the same, since file times are too coarse for a writer to rely on.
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
    // The excerpt relies on our own layout. A hint proves that we wrote the file, since other age programs drop
    // hints.
    const plaintext = decrypted && hintsIn(decrypted.stanzas).length && excerptFor(decrypted.plaintext, host);
    return decrypted && plaintext ? this.parse({ ...decrypted, plaintext }) : this.load();
  }

  private async current(ask?: Asking, exact = false): Promise<Decrypted | undefined> {
    const stamp = fileStamp(this.path);
    if (!exact && this.last?.stamp === stamp) return this.last.decrypted;
    const bytes = readFileIfExists(this.path);
    if (!bytes) return (await this.isYetToBeMade()) ? undefined : this.current(ask, exact);
    markSeen(this.context, this.path);
    const known = this.last?.decrypted;
    const decrypted = known?.bytes.equals(bytes)
      ? known
      : await this.decrypt(bytes, ask).catch((error: unknown) => this.withWayOut(error));
    this.last = { stamp, decrypted };
    await this.noteAbsentKeys(decrypted, stamp);
    return decrypted;
  }

  /** An approved key that this version lacks needs a new approval if it comes back. Most reads write nothing here. */
  private async noteAbsentKeys({ stanzas, opener }: Decrypted, stamp: string): Promise<void> {
    try {
      const absent = readRecord(this.context.configDir, this.path).approved.filter(
        (fingerprint) => fingerprint !== opener.fingerprint && !namesKey(stanzas, fingerprint),
      );
      if (absent.length) await (await import('./approvals')).noteAbsent(this, absent, stamp);
    } catch (error) {
      // A read must work without the record. The next write runs into the same error, and reports it.
      this.context.trace(`the approvals were not checked: ${messageOf(error)}`);
    }
  }

  /** Throws if the store has gone missing. Returns false if another process has just made the store. */
  private async isYetToBeMade(): Promise<boolean> {
    try {
      (await import('./absence')).assertNeverMade(this);
      return true;
    } catch (error) {
      if (existsSync(this.path)) return false;
      throw error;
    }
  }

  /**
   * Adds `multi start-anew` to the fixes. It is not offered for a store that git only reads, which may be someone
   * else's, or for a key in a variable, which is seldom the only copy.
   */
  private withWayOut(error: unknown): never {
    const { message, reason = '', fixes = [] } = problemOf(error);
    const say = {
      'no-key': 'if nobody has a key any more, set the file aside and start anew with',
      damaged: 'set the file aside and start anew with',
    }[reason];
    if (!say || !isStoreError(error) || this.context.readOnly || this.keyring.variableAdvice) throw error;
    throw new StoreError(error.code, message, { reason, fixes: [...fixes, multiFix(say, 'start-anew')] });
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
      // Only a RangeError means damage. Calling anything else damage could make the user throw away a good file.
      if (!(error instanceof RangeError)) throw error;
      const { fixes = ['restore it from a backup'] } = error as Advice;
      throw new StoreError('corrupt', `${path} is damaged: ${error.message}`, { reason: 'damaged', fixes });
    }
  }

  async parse(decrypted: Decrypted): Promise<Snapshot> {
    try {
      return { ...decrypted, document: await parseDocument(decrypted.plaintext, true) };
    } catch (error) {
      const mend = {
        run: ejsonCommand(this, '-d'),
        after: 'correct the JSON in the clear file, and encrypt it again as that command says',
      };
      throw causedBy('corrupt', `cannot read ${this.path}`, error, ...(isStoreError(error) ? [] : [mend]));
    }
  }
}

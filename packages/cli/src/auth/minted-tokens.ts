// Caches the tokens that GitHub Apps have minted on this machine, in one file for each repository. They are not kept in
// the store, because a store may be read-only, tracked by git, or shared by many machines. Each token is encrypted with
// a key derived from the app's private key, so only someone who could mint a token can read one.
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import {
  holdLock,
  makeFolder,
  type Problem,
  replaceFile,
  shortHash,
} from '@git-credential-multi/core/internal/kit';
import { unlessItFails } from '../system/best-effort';
import { configDir, FOLDER_NAME, runtimeDir } from '../system/folders';
import type { InstallationToken } from './github-app';

const CIPHER = 'aes-256-gcm';
/** How long to wait for the lock. It is longer than all the requests of one minting take. */
const PATIENCE_MS = 60_000;
const KEEP_MS = 2 * 3_600_000;

export interface Minted extends InstallationToken {
  readonly issued: number;
}

interface Saved {
  /** A hash of the token, by which git's `erase` finds this file without opening the store. */
  readonly digest?: string;
  readonly sealed?: readonly [nonce: string, text: string, tag: string];
  /** Why the latest attempt to mint a token failed, if it did. */
  readonly failure?: { readonly time: number; readonly problem: Problem };
}

function folder(): string {
  const runtime = runtimeDir();
  return runtime ? join(runtime, `${FOLDER_NAME}-minted`) : join(configDir(), 'minted');
}

function read(file: string): Saved {
  return unlessItFails(() => ({ ...(JSON.parse(readFileSync(file, 'utf8')) as Saved) })) ?? {};
}

function allFiles(): string[] {
  const names = unlessItFails(() => readdirSync(folder())) ?? [];
  return names.filter((name) => name.endsWith('.json')).map((name) => join(folder(), name));
}

/** The cached token of one repository. */
export class MintedToken {
  private readonly file: string;
  private readonly key: Buffer;

  /**
   * `subject` names the app, the server and the repository. The encryption key depends on it, so a file that is copied
   * over another repository's file does not decrypt.
   */
  constructor(appKey: string, subject: string) {
    this.file = join(folder(), `${shortHash(subject, 32)}.json`);
    this.key = Buffer.from(hkdfSync('sha256', appKey, '', shortHash(subject, 32), 32));
  }

  get current(): Minted | undefined {
    return unlessItFails(() => {
      const [nonce = '', text = '', tag = ''] = read(this.file).sealed ?? [];
      const decipher = createDecipheriv(CIPHER, this.key, Buffer.from(nonce, 'hex'), { authTagLength: 16 });
      decipher.setAuthTag(Buffer.from(tag, 'hex'));
      return JSON.parse(decipher.update(text, 'hex', 'utf8') + decipher.final('utf8')) as Minted;
    });
  }

  failureSince(time: number): Problem | undefined {
    const { failure } = read(this.file);
    return failure && failure.time >= time && failure.time <= Date.now() ? failure.problem : undefined;
  }

  save(minted: Minted): void {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.key, nonce);
    const text = cipher.update(JSON.stringify(minted), 'utf8', 'hex') + cipher.final('hex');
    this.write({
      digest: shortHash(minted.token, 32),
      sealed: [nonce.toString('hex'), text, cipher.getAuthTag().toString('hex')],
    });
    for (const file of allFiles())
      unlessItFails(() => Date.now() - statSync(file).mtimeMs > KEEP_MS && rmSync(file));
  }

  saveFailure(problem: Problem): void {
    this.write({ ...read(this.file), failure: { time: Date.now(), problem } });
  }

  /** Runs `work` while no other process mints for this repository. If the lock fails, `work` runs without it. */
  async alone<T>(work: () => Promise<T>): Promise<T> {
    unlessItFails(() => makeFolder(folder()));
    let begun: Promise<T> | undefined;
    return holdLock(`${this.file}.lock`, { patienceMs: PATIENCE_MS }, () => (begun = work())).catch(
      () => begun ?? work(),
    );
  }

  private write(saved: Saved): void {
    unlessItFails(() => replaceFile(this.file, Buffer.from(JSON.stringify(saved))));
  }
}

/** Implements `Actions.forgetMinted`. */
export function forgetMinted(token: string): boolean {
  const files = allFiles().filter((file) => read(file).digest === shortHash(token, 32));
  for (const file of files) unlessItFails(() => rmSync(file));
  return files.length > 0;
}

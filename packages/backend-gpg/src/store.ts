import {
  type Change,
  type Context,
  type Entries,
  type Finding,
  type Store,
  StoreError,
} from '@git-credential-multi/core';
import { expandPath } from '@git-credential-multi/core/internal';
import { isAbsolute, resolve } from 'node:path';
import type { Cipher } from './cipher';
import { entryFile, hostFolder, listHosts, namesOf } from './folders';
import { Reader } from './reader';

export interface Options {
  readonly dir?: string;
  readonly recipient?: readonly string[];
  readonly key?: string;
}

/** What the lazily loaded parts of a store work with. */
export interface Parts {
  readonly root: string;
  readonly options: Options;
  readonly context: Context;
  readonly reader: Reader;
  cipher(): Promise<Cipher>;
}

function defaultRoot(): string {
  const path = process.env.PASSWORD_STORE_DIR || '~/.password-store';
  // Git runs the helper inside a repository, so a relative path would let that repository supply the store.
  if (!isAbsolute(path) && !/^~[/\\]/.test(path)) {
    throw new StoreError('invalid', 'PASSWORD_STORE_DIR is a relative path; make it absolute, or use --dir');
  }
  return expandPath(path);
}

async function loadCipher({ key }: Options, context: Context): Promise<Cipher> {
  if (key === undefined) return (await import('./gpg')).gpg;
  return new (await import('./exported-key')).ExportedKey(key, context);
}

export class PassStore implements Store {
  readonly id: string;
  private readonly parts: Parts;

  constructor(options: Options, context: Context) {
    const root = resolve(options.dir ?? defaultRoot());
    let loaded: Promise<Cipher> | undefined;
    const cipher = (): Promise<Cipher> => (loaded ??= loadCipher(options, context));
    this.id = `gpg:${root}`;
    this.parts = { root, options, context, cipher, reader: new Reader(root, cipher, context) };
  }

  async read(host: string): Promise<Entries> {
    return (await this.parts.reader.read(host)).entries;
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    return (await import('./update')).update(this.parts, hosts, change);
  }

  async hosts(): Promise<string[]> {
    return listHosts(this.parts.root);
  }

  async check(): Promise<Finding[]> {
    return (await import('./health')).checkHealth(this.parts);
  }

  files(host: string): string[] {
    const { root } = this.parts;
    try {
      // `pass edit` can rewrite a file in place, which leaves its folder as it was.
      return [hostFolder(root, host), ...namesOf(root, host).map((name) => entryFile(root, host, name))];
    } catch {
      // The read will report it.
      return [hostFolder(root, host)];
    }
  }
}

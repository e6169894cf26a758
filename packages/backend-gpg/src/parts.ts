import { type Context, StoreError } from '@git-credential-multi/core';
import { expandPath } from '@git-credential-multi/core/kit';
import { isAbsolute, resolve } from 'node:path';
import type { Cipher } from './cipher';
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
  return new (await import('./exported-identity')).ExportedIdentity(key, context);
}

export function partsOf(options: Options, context: Context): Parts {
  const root = resolve(options.dir ?? defaultRoot());
  let loaded: Promise<Cipher> | undefined;
  const cipher = (): Promise<Cipher> => (loaded ??= loadCipher(options, context));
  return { root, options, context, cipher, reader: new Reader(root, cipher, context) };
}

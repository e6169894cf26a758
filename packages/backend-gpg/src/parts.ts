import { type Context, StoreError } from '@git-credential-multi/core';
import { expandPath } from '@git-credential-multi/core/kit';
import { isAbsolute, resolve } from 'node:path';
import { withDir } from './advice';
import type { Cipher } from './cipher';
import { Reader } from './reader';

export interface Options {
  readonly dir?: string;
  readonly recipient?: readonly string[];
  readonly key?: string;
  readonly 'gpg-program'?: string;
}

/** What the lazily loaded parts of a store work with. */
export interface Parts {
  readonly root: string;
  readonly options: Options;
  readonly context: Context;
  readonly reader: Reader;
  cipher(): Promise<Cipher>;
}

/** Git runs the helper inside a repository, so a relative path would let that repository supply the file. */
function anchored(path: string, source: string, orElse: string): string {
  if (isAbsolute(path) || /^~[/\\]/.test(path)) return expandPath(path);
  throw new StoreError('invalid', `${source} is a relative path`, {
    reason: 'bad-option',
    fixes: ['make it absolute', orElse],
  });
}

function defaultRoot(): string {
  return anchored(process.env.PASSWORD_STORE_DIR || '~/.password-store', 'PASSWORD_STORE_DIR', 'use --dir');
}

function gpgProgram({ key, 'gpg-program': program }: Options): string {
  if (program === undefined) return 'gpg';
  if (key !== undefined)
    throw new StoreError('invalid', '--key runs no gpg', {
      reason: 'bad-option',
      fixes: ['leave out --key or --gpg-program'],
    });
  return /[/\\]/.test(program) ? anchored(program, '--gpg-program', 'give a name on PATH') : program;
}

async function loadCipher({ key }: Options, program: string, context: Context): Promise<Cipher> {
  if (key === undefined) return new (await import('./gpg')).Gpg(program, context);
  return new (await import('./exported-identity')).ExportedIdentity(key, context);
}

export function partsOf(options: Options, context: Context): Parts {
  const root = resolve(options.dir ?? defaultRoot());
  const program = gpgProgram(options);
  let loaded: Promise<Cipher> | undefined;
  const cipher = (): Promise<Cipher> => (loaded ??= loadCipher(options, program, context));
  const reader = new Reader(root, cipher, {
    warn: (message, advice = {}) => context.warn(message, withDir(options.dir, advice)),
    trace: (message) => context.trace(message),
  });
  return { root, options, context, cipher, reader };
}

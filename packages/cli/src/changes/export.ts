import { closeSync, existsSync, fchmodSync, fstatSync, openSync, statSync } from 'node:fs';
import { isatty } from 'node:tty';
import { replaceFile, type Store, toBytes } from '@git-credential-multi/core';
import { displayKey } from '@git-credential-multi/core/internal/entries';
import { formatGitCredentials, formatJson } from '@git-credential-multi/core/internal/formats';
import {
  counted,
  expandPath,
  fileFailure,
  InputError,
  ProblemError,
  realPath,
} from '@git-credential-multi/core/internal/kit';
import type { App } from '../stores/app';
import type { OpenStore } from '../stores/open-store';
import { confirm } from '../system/questions';
import { writeAll } from '../system/stdio';
import { entriesToCopy, openForCopy, readStore } from './batches';

export const EXPORT_FORMATS = ['json', 'git-credentials'] as const;

export interface ExportOptions {
  /** Without one, or with `-`, the entries go to stdout. */
  readonly file?: string;
  readonly format: (typeof EXPORT_FORMATS)[number];
  readonly force: boolean;
  readonly yes: boolean;
}

const STDOUT = 1;

export async function exportFrom(app: App, chosen: OpenStore, options: ExportOptions): Promise<void> {
  const { file = '-', format, force, yes } = options;
  const { note } = app.ui;
  const store = openForCopy(app, chosen);
  const path = file === '-' ? undefined : expandPath(file);
  // A named pipe or a device is written to, since replacing it would put a plaintext file in its place.
  const replaces = path !== undefined && (!existsSync(path) || statSync(path).isFile());
  if (replaces) refuseToReplace(path, store, force);

  const now = Date.now();
  const incoming = entriesToCopy(await readStore(store), now);
  if (!incoming.length) throw new ProblemError('not-found', `${store.id} has no entries to export`);
  const entries = new Map(incoming.map(({ key, entry }) => [key, entry]));
  const { text, losses } =
    format === 'json' ? { text: formatJson(entries), losses: [] } : formatGitCredentials(entries, now);

  if (replaces) replaceFile(path, toBytes(text));
  else await writeToStream(path, toBytes(text), yes);
  for (const { key, leftOut, message } of losses)
    note(`${displayKey(key)}${leftOut ? ' is left out' : ''}: ${message}`);
  const count = entries.size - losses.filter(({ leftOut }) => leftOut).length;
  if (replaces) note(`wrote ${counted(count, 'entry', 'entries')} to ${path}, in plaintext`);
}

function refuseToReplace(path: string, store: Store, force: boolean): void {
  if (store.files?.('').some((own) => realPath(own) === realPath(path))) {
    throw new InputError(`${path} is the store itself`, { fixes: ['name another file'] });
  }
  if (!force && existsSync(path))
    throw new InputError(`${path} exists`, { fixes: ['name another file, or pass --force'] });
}

async function writeToStream(path: string | undefined, bytes: Buffer, yes: boolean): Promise<void> {
  let fd = STDOUT;
  try {
    if (path !== undefined) fd = openSync(path, 'w');
    if (isatty(fd)) await confirm('Show every secret on this terminal?', yes);
    // The shell makes the file of `> FILE` readable to others.
    if (process.platform !== 'win32' && fstatSync(fd).isFile()) fchmodSync(fd, 0o600);
    writeAll(fd, bytes);
  } catch (error) {
    throw fileFailure(`write ${path ?? 'standard output'}`, error);
  } finally {
    if (fd !== STDOUT) closeSync(fd);
  }
}

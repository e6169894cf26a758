import { replaceFile, type Store, toBytes } from '@git-credential-multi/core';
import {
  counted,
  displayKey,
  expandPath,
  fileFailure,
  InputError,
  realPath,
} from '@git-credential-multi/core/internal';
import { closeSync, existsSync, fchmodSync, fstatSync, openSync, statSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { StoreSpec } from '../stores/spec';
import { writeAll } from '../system/stdio';
import { CommandError } from '../commands/support/failure';
import { confirm } from '../system/questions';
import { readSource, withProgressBar } from './batches';
import type { ExportFormat } from '../commands/support/flags';
import { formatGitCredentials } from '../../../core/src/formats/git-credentials';
import { formatJson } from '../../../core/src/formats/json-dictionary';
import { openForTransfer, type Printer } from './copy-report';

export interface Export {
  /** Without one, or with `-`, the entries go to stdout. */
  readonly file?: string;
  readonly format: ExportFormat;
  readonly force: boolean;
  readonly yes: boolean;
}

const STDOUT = 1;

export async function exportFrom(spec: StoreSpec, request: Export, note: Printer['note']): Promise<void> {
  const { file = '-', format, force, yes } = request;
  const store = openForTransfer(spec);
  const path = file === '-' ? undefined : expandPath(file);
  // A named pipe or a device is written to, since replacing it would put a plaintext file in its place.
  const replaces = path !== undefined && (!existsSync(path) || statSync(path).isFile());
  if (replaces) refuseToReplace(path, store, force);

  const now = Date.now();
  const incoming = await withProgressBar((progress) => readSource(store, undefined, now, progress));
  if (!incoming.length) throw new CommandError('not-found', `${store.id} has no entries to export`);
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
    throw new InputError(`${path} is the store itself; name another file`);
  }
  if (!force && existsSync(path)) throw new InputError(`${path} exists; name another file, or pass --force`);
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
    throw error instanceof CommandError ? error : fileFailure(`write ${path ?? 'standard output'}`, error);
  } finally {
    if (fd !== STDOUT) closeSync(fd);
  }
}

import { type ChildProcess, spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Entries, readFileIfExists } from '@git-credential-multi/core';
import { displayKey, formatKey, holdsPassword, parseKey } from '@git-credential-multi/core/internal/entries';
import {
  decodeText,
  fileFailure,
  formatDictionary,
  InputError,
  ProblemError,
  readJsonc,
} from '@git-credential-multi/core/internal/kit';
import { runtimeDir } from '../../system/folders';
import { canAsk } from '../../system/questions';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

export function editorCommand(): string {
  const chosen = process.env.VISUAL || process.env.EDITOR;
  if (!chosen && !canAsk())
    throw new InputError('there is no terminal for an editor', { fixes: ['set VISUAL or EDITOR'] });
  return chosen || (process.platform === 'win32' ? 'notepad' : 'vi');
}

/**
 * Keeps `text` in a private file while `work` runs. Each call of `edit` opens the editor and gives the file's bytes.
 * The file's folder goes however the process ends, short of SIGKILL, and with it an editor's swap and backup files.
 */
export async function withEditor<T>(
  editor: string,
  text: string,
  work: (edit: () => Promise<Buffer>) => Promise<T>,
): Promise<T> {
  let folder: string | undefined;
  let child: ChildProcess | undefined;
  const clean = (): void => {
    child?.kill();
    if (folder) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    // The terminal sends these to the editor too, and there they may only end a search.
    if (child && (signal === 'SIGINT' || signal === 'SIGQUIT')) return;
    process.exit(128 + constants.signals[signal]);
  };
  process.on('exit', clean);
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    let file: string;
    try {
      // Secrets in the runtime folder never reach a disk.
      folder = mkdtempSync(join(runtimeDir() ?? tmpdir(), 'multi-edit-'));
      file = join(folder, 'credentials.json');
      writeFileSync(file, text, { mode: 0o600, flag: 'wx' });
    } catch (error) {
      throw fileFailure('write a temporary file', error);
    }
    return await work(async () => {
      // The variable is a shell command, as it is for git.
      child =
        process.platform === 'win32'
          ? spawn(`${editor} "${file}"`, { shell: true, stdio: 'inherit' })
          : spawn('/bin/sh', ['-c', `${outlastingKeys(editor)} "$@"`, 'sh', file], { stdio: 'inherit' });
      const code = await new Promise((resolve) => child?.on('exit', resolve).on('error', () => resolve(-1)));
      child = undefined;
      if (code !== 0)
        throw new ProblemError('cancelled', 'the editor failed, so nothing was changed', {
          fixes: ['check VISUAL and EDITOR'],
        });
      return readFileIfExists(file) ?? Buffer.alloc(0);
    });
  } finally {
    clean();
    process.off('exit', clean);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

/**
 * Ctrl-C would end a shell that waits for the editor. So the shell is replaced by the editor, or else ignores that
 * signal.
 */
function outlastingKeys(editor: string): string {
  return /^(:$|\w+=)|[;&|(\n]/.test(editor) ? `trap : INT QUIT; ${editor}` : `exec ${editor}`;
}

const EXAMPLE = `// An entry looks like this:
// "https://git.example.com": { "username": "ann", "password": "…" }
`;

export function textToEdit(entries: Entries): string {
  return (entries.size ? '' : EXAMPLE) + formatDictionary({ entries, multi: {}, reserved: {} });
}

/** Reads what a person saved. A key that was there `before` passes as it is. */
export async function parseEdited(
  bytes: Buffer,
  before: Entries,
  note: (message: string) => void,
): Promise<Entries> {
  if (!decodeText(bytes).trim())
    throw new ProblemError('cancelled', 'the file is empty, so nothing was changed');
  const { entries, reserved, comments } = await readJsonc(bytes);
  if (Object.keys(reserved).length)
    throw new InputError('a key cannot start with $', {
      fixes: ['rename it, since multi reserves those keys for itself'],
    });
  const spellings = new Map<string, number>();
  const spelling = (key: string): string => formatKey(parseKey(key));
  for (const key of entries.keys()) spellings.set(spelling(key), (spellings.get(spelling(key)) ?? 0) + 1);
  for (const key of entries.keys()) {
    if (before.has(key)) continue;
    if (holdsPassword(key))
      throw new InputError(`${displayKey(key)} holds a password`, {
        fixes: ['move it to the "password" field'],
      });
    if (spellings.get(spelling(key)) !== 1)
      throw new InputError(`${displayKey(key)} means the same as another key`, {
        fixes: ['remove one of the two'],
      });
  }
  if (comments.some((comment) => !EXAMPLE.includes(comment)))
    note('comments are not kept; use a field such as "note"');
  return entries;
}

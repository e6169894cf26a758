import { type Stats, statSync } from 'node:fs';
import { basename } from 'node:path';
import { fromBytes, readFileIfExists } from '@git-credential-multi/core';
import {
  detectFormat,
  type FileFormat,
  type ImportFormat,
  readExtraHeaders,
  readGitCredentials,
  Reading,
  readJson,
  readManagerFile,
  readNetrc,
} from '@git-credential-multi/core/internal/formats';
import { fileFailure, fileStamp, InputError, MAX_FILE_BYTES } from '@git-credential-multi/core/internal/kit';
import { runGit } from '../../git/run-git';
import { readStdin } from '../../system/stdio';
import { managerFiles, readManagerFolder } from './manager-store';
import { passFiles, readPassStore } from './pass-store';
import type { ImportSource } from './source';

const READERS: Record<FileFormat, (bytes: Buffer, now: number) => Reading | Promise<Reading>> = {
  'git-credentials': readGitCredentials,
  netrc: readNetrc,
  json: readJson,
  'git-config': readGitConfig,
  gcm: readManagerFile,
};

/** Reads a file, the folder of a pass store or of Git Credential Manager, or stdin for `-`. */
export async function readPath(
  path: string,
  format: ImportFormat | undefined,
  now: number,
): Promise<ImportSource> {
  const stamp = fileStamp(path);
  const stats = path === '-' ? undefined : statOf(path);
  if (format === 'keyring')
    throw new InputError('--format keyring takes no FILE', { fixes: ['leave it out'] });
  const isFolder = stats?.isDirectory();
  if (isFolder && (format === 'gcm' || (!format && !passFiles(path).length && managerFiles(path).length)))
    return readManagerFolder(path, now);
  if (format === 'pass' || (!format && isFolder)) return readPassStore(path);

  const name = path === '-' ? 'standard input' : path;
  const bytes = path === '-' ? await readStdin(MAX_FILE_BYTES) : (readFileIfExists(path) ?? Buffer.alloc(0));
  const chosen = format ?? detectFormat(bytes, basename(name)) ?? refuseUnknown(name, bytes);
  const { found, problems, firstComment } = await READERS[chosen](bytes, now);
  const modified = stats?.isFile() ? stats.mtimeMs : undefined;
  return {
    name,
    format: chosen,
    found: found.map((one) => (one.foreign ? { ...one, modified } : one)),
    problems,
    firstComment,
    stamp: stats?.isFile() && chosen !== 'git-config' ? stamp : undefined,
  };
}

function statOf(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    throw fileFailure(`read ${path}`, error);
  }
}

function refuseUnknown(name: string, bytes: Buffer): never {
  if (!fromBytes(bytes).replace(/[\s\0\ufeff]/g, '')) throw new InputError(`${name} is empty`);
  throw new InputError(`cannot tell the format of ${name}`, {
    reason: 'unknown-format',
    fixes: [
      'name it with --format',
      { say: 'for an encrypted store, see', run: ['multi', 'migrate', '--help'] },
    ],
  });
}

/** Git parses the text, so its quoting and sections mean here what they mean there. Includes are not followed. */
function readGitConfig(bytes: Buffer): Reading {
  const reading = new Reading();
  const text = Array.from(reading.lines(bytes), ([content]) => `${content}\n`).join('');
  if (reading.problems.length) return reading;
  const { ok, stdout, stderr } = runGit(['config', '--file', '-', '--no-includes', '--null', '--list'], text);
  if (!ok) {
    reading.unreadable('this is not valid in a git config file', Number(/\d+/.exec(stderr)?.[0] ?? 1));
    return reading;
  }
  const settings = stdout.split('\0').map((setting) => /^([^\n]*)\n?(.*)$/s.exec(setting) ?? []);
  return readExtraHeaders(settings.map(([, name = '', value = '']) => [name, value]));
}

import { readFileIfExists } from '@git-credential-multi/core';
import {
  decodeText,
  fileFailure,
  fileStamp,
  InputError,
  MAX_FILE_BYTES,
} from '@git-credential-multi/core/internal';
import { type Stats, statSync } from 'node:fs';
import { basename } from 'node:path';
import { runGit } from '../../git/run-git';
import { readStdin } from '../../system/stdio';
import type { ImportFormat } from '../../commands/support/flags';
import { readExtraHeaders } from '../../../../core/src/formats/extra-headers';
import { readGitCredentials } from '../../../../core/src/formats/git-credentials';
import { readJson } from '../../../../core/src/formats/json-dictionary';
import { readNetrc } from '../../../../core/src/formats/netrc';
import { Reading, type ImportSource } from '../../../../core/src/formats/reading';
import { readPassStore } from './pass-store';

const READERS: Record<FileFormat, (bytes: Buffer, now: number) => Reading | Promise<Reading>> = {
  'git-credentials': readGitCredentials,
  netrc: readNetrc,
  json: readJson,
  'git-config': readGitConfig,
};

/** Reads a file, a pass store's folder, or stdin for `-`. */
export async function readPath(path: string, format: ImportFormat | undefined, now: number): Promise<ImportSource> {
  const stamp = fileStamp(path);
  const stats = path === '-' ? undefined : statOf(path);
  if (format === 'pass' || (!format && stats?.isDirectory())) return readPassStore(path);

  const name = path === '-' ? 'standard input' : path;
  const bytes = path === '-' ? await readStdin(MAX_FILE_BYTES) : (readFileIfExists(path) ?? Buffer.alloc(0));
  const chosen = format ?? detectFormat(bytes, basename(name)) ?? refuseUnknown(name, bytes);
  const { found, problems } = await READERS[chosen](bytes, now);
  const modified = stats?.isFile() ? stats.mtimeMs : undefined;
  return {
    name,
    format: chosen,
    found: found.map((one) => (one.foreign ? { ...one, modified } : one)),
    problems,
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
  if (name.endsWith('.enc') || bytes.toString('latin1', 0, 18) === 'age-encryption.org') {
    throw new InputError(`${name} is encrypted; for an ejson store, see "multi migrate --help"`);
  }
  if (!decodeText(bytes).trim()) throw new InputError(`${name} is empty`);
  throw new InputError(`cannot tell the format of ${name}; name it with --format`);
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

export type FileFormat = 'git-credentials' | 'netrc' | 'json' | 'git-config';

const SIGNS: [FileFormat, RegExp][] = [
  ['json', /^(\{|\/[/*])/],
  ['git-config', /^\[[a-z][\w.-]*(\]|\s+")/i],
  ['netrc', /^(machine|default|macdef)(\s|$)/i],
  ['git-credentials', /^[a-z][a-z0-9+.-]*:\/\//i],
];
const NAMES: [FileFormat, RegExp][] = [
  ['json', /\.jsonc?$/i],
  ['netrc', /netrc$/i],
  ['git-credentials', /credentials$/i],
  ['git-config', /config$/i],
];
const LINES_TO_TRY = 1000;

/** The format of the first line that shows one, or else the one that the file's name suggests. */
export function detectFormat(bytes: Buffer, fileName: string): FileFormat | undefined {
  for (const [text, line] of new Reading().lines(bytes)) {
    const format = SIGNS.find(([, sign]) => sign.test(text.trimStart()))?.[0];
    if (format) return format;
    if (line === LINES_TO_TRY) break;
  }
  return NAMES.find(([, name]) => name.test(fileName))?.[0];
}

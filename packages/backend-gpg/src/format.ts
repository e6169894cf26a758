import { type Entry, fromBytes, StoreError, toBytes } from '@git-credential-multi/core';
import { decodeText, isEntry, isObject, problemOf } from '@git-credential-multi/core/kit';
import { passFix } from './advice';

const VERSION = 1;
export const OUR_LINE = 'git-credential-multi:';
// `host` and `path` are not fields here, because people write those lines as notes, and they would change git's
// request.
const LINE_FIELDS = ['username', 'authtype', 'credential', 'password_expiry_utc', 'oauth_refresh_token'];
const USERNAME_ALIASES = ['login', 'user'];

/** Where a file was written, so that it answers nowhere else. */
export interface Origin {
  readonly host: string;
  readonly key: string;
}

/** A file's plaintext. */
export interface Contents {
  /** Missing in a file that a person made with pass. */
  readonly origin?: Origin;
  /** Missing if the entry was removed and only its notes are left. */
  readonly entry?: Entry;
  /** The lines that mean nothing to us. */
  readonly notes: readonly string[];
}

interface OurLine extends Origin {
  readonly fields?: Entry;
  readonly removed?: unknown;
}

function fieldOf(line: string): [name: string, value: string] | undefined {
  const [, word = '', value = ''] = /^(\w+):(.*)$/s.exec(line) ?? [];
  const name = USERNAME_ALIASES.includes(word.toLowerCase()) ? 'username' : word.toLowerCase();
  return LINE_FIELDS.includes(name) && value.trim() ? [name, value.trim()] : undefined;
}

export function parseContents(plaintext: Buffer, label: string): Contents {
  const [password = '', ...lines] = linesOf(plaintext, label);
  const fields = new Map<string, string>(password ? [['password', password]] : []);
  const notes: string[] = [];
  let ours: OurLine | undefined;
  for (const line of lines) {
    const field = fieldOf(line);
    if (field && !fields.has(field[0])) fields.set(...field);
    else if (!ours && line.startsWith(OUR_LINE)) ours = parseOurLine(line, label);
    else notes.push(line);
  }
  while (notes.at(-1)?.trim() === '') notes.pop();
  return {
    origin: ours && { host: ours.host, key: ours.key },
    // The readable lines win over our JSON line, because a person may have edited them.
    entry: ours?.removed && !fields.size ? undefined : { ...ours?.fields, ...Object.fromEntries(fields) },
    notes,
  };
}

function linesOf(plaintext: Buffer, label: string): string[] {
  try {
    return decodeText(plaintext).split(/\r*\n|\r/);
  } catch (error) {
    const { message, ...advice } = problemOf(error);
    throw new StoreError('corrupt', `cannot read ${label}: ${message}`, { reason: 'damaged', ...advice });
  }
}

function parseOurLine(line: string, label: string): OurLine {
  let json: unknown;
  try {
    json = JSON.parse(line.slice(OUR_LINE.length));
  } catch {
    // Reported below, without the parser's message, which quotes the text.
  }
  const { version, host, key, fields = {}, removed } = isObject(json) ? json : {};
  if (typeof version === 'number' && version > VERSION) {
    throw new StoreError('corrupt', `${label} comes from a newer version`, {
      reason: 'newer-version',
      fixes: ['update git-credential-multi'],
    });
  }
  if (version !== VERSION || typeof host !== 'string' || typeof key !== 'string' || !isEntry(fields)) {
    throw new StoreError('corrupt', `the "${OUR_LINE}" line of ${label} is damaged`, {
      reason: 'damaged',
      fixes: [passFix('mend or delete that line with', 'edit', label)],
    });
  }
  return { host, key, fields, removed };
}

/** Whether a line of text gives this very value back. */
function fitsLine(value: string): boolean {
  const byteOrderMark = /^(?:\ufeff|\udcff\udcfe|\udcfe\udcff)/;
  return /^[^\n\r\0]+$/.test(value) && !byteOrderMark.test(value) && fromBytes(toBytes(value)) === value;
}

export function formatContents({ origin, entry, notes }: Contents & { origin: Origin }): Buffer {
  const lines = [''];
  const rest: [string, string][] = [];
  for (const [name, value] of Object.entries(entry ?? {})) {
    if (name === 'password' && fitsLine(value)) lines[0] = value;
    else if (LINE_FIELDS.includes(name) && fitsLine(value) && value === value.trim())
      lines.push(`${name}: ${value}`);
    else rest.push([name, value]);
  }
  const state = entry ? { fields: Object.fromEntries(rest) } : { removed: true };
  lines.push(`${OUR_LINE} ${JSON.stringify({ version: VERSION, ...origin, ...state })}`);
  // A second `username:` line is a note, and must not become the field once the first is gone.
  const inert = notes.map((note) => (fieldOf(note) ? `# ${note}` : note));
  return toBytes([...lines, ...inert, ''].join('\n'));
}

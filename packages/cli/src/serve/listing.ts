// A version of the store as lines for `git diff`, with nothing that helps to guess a secret.
import { createHmac, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import {
  type Entry,
  readFileIfExists,
  replaceFile,
  type Versions,
  withLock,
} from '@git-credential-multi/core';
import {
  displayKey,
  displayUsername,
  expiresAt,
  hostOf,
  isLogin,
  isSignIn,
  savedAt,
} from '@git-credential-multi/core/internal/entries';
import { parseErasedKey, plainKey, printable, SECRET_FIELDS } from '@git-credential-multi/core/internal/kit';

type Contents = Awaited<ReturnType<Versions['read']>>;

/**
 * The key for the digests that show a changed secret. It stays on this machine, so that a digest cannot be used to test
 * guesses.
 */
export async function digestKey(configDir: string): Promise<Buffer | undefined> {
  const path = join(configDir, 'diff-key');
  const make = async (): Promise<Buffer | undefined> => {
    if (!readFileIfExists(path)?.length) replaceFile(path, randomBytes(32));
    return readFileIfExists(path);
  };
  try {
    const known = readFileIfExists(path);
    return known?.length ? known : await withLock(`${path}.lock`, make);
  } catch {
    // Without digests, the time of saving still shows most changes.
    return undefined;
  }
}

export function listing({ entries, recipients }: Contents, key: Buffer | undefined): string {
  const keys = recipients.map(({ type, fingerprint, comment }) =>
    `recipient ${type} ${fingerprint} ${comment}`.trimEnd(),
  );
  const rows = [...entries]
    .map(([storedAs, entry]) => ({
      order: `${hostOf(storedAs)} ${plainKey(storedAs)} ${storedAs}`,
      line: lineOf(storedAs, entry, key),
    }))
    .sort((a, b) => (a.order < b.order ? -1 : 1));
  return [...keys.sort(), ...rows.map(({ line }) => line)].map((line) => `${printable(line)}\n`).join('');
}

function lineOf(storedAs: string, entry: Entry, key: Buffer | undefined): string {
  const { $kind, $saved, username, password_expiry_utc, ...rest } = entry;
  const digest = (secret: boolean): string | undefined => {
    const fields = Object.entries(rest).filter(([name]) => SECRET_FIELDS.includes(name) === secret);
    if (!fields.length) return undefined;
    const text = JSON.stringify([plainKey(storedAs), username, fields.sort()]);
    return key ? `#${createHmac('sha256', key).update(text).digest('hex').slice(0, 8)}` : 'yes';
  };
  const time = (at: number | undefined): string | undefined => new Date(at ?? NaN).toJSON() ?? undefined;
  const erased = parseErasedKey(storedAs);
  const parts = {
    username: username && displayUsername(username),
    secret: digest(true),
    other: digest(false),
    expires: time(expiresAt(entry)),
    saved: time(savedAt(entry)),
    until: time(erased?.until),
  };
  const shown = Object.entries(parts).flatMap(([name, value]) => (value ? `${name}=${value}` : []));
  return [
    erased ? 'erased' : isSignIn(entry) ? 'sign-in' : isLogin(entry) ? 'login' : 'rule',
    displayKey(storedAs),
    ...shown,
  ].join(' ');
}

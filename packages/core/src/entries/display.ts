import { createHash } from 'node:crypto';
import { printable } from '../kit/text';
import { plainKey } from '../store/erased-key';
import { type Address, formatKey, parseKey } from './key';

export const MASK = '********';

/**
 * Some hosts take a token as the username. A long run of characters with a digit or many capitals counts as a token.
 */
export function looksLikeToken(username: string): boolean {
  const runs = username.includes('@') ? [] : (username.match(/[\w+/=-]{20,}/g) ?? []);
  return runs.some((run) => /\d/.test(run) || run.replace(/[^A-Z]/g, '').length >= 5);
}

export function displayUsername(username: string): string {
  return looksLikeToken(username) ? MASK : printable(username);
}

/** Whether a URL or a key has the form `user:password@host`. The user may be an email address. */
export function holdsPassword(text: string): boolean {
  return /^(?:[^:/@]+:\/\/)?[^/:]*:[^/]*@/.test(text);
}

/** An entry's identity. The key is the stored one, and never text that was masked for display. */
export interface EntryRef {
  /** The store's id. */
  readonly store: string;
  readonly key: string;
}

function hidesUsername(key: string, { username = '' }: Address): boolean {
  return looksLikeToken(username) || holdsPassword(key);
}

/** A key for a message or a table, with `********` for a token that stands in its username. */
export function displayKey(stored: string): string {
  const key = plainKey(stored);
  const address = parseKey(key);
  return printable(hidesUsername(key, address) ? formatKey({ ...address, username: MASK }) : key);
}

/**
 * Names exactly one entry, for use in a command. A digest follows the mask, because two masked keys can look the same.
 * The digest leaves out any password in the key, since it would help someone to guess that password.
 */
export function entryName(stored: string): string {
  const key = plainKey(stored);
  const address = parseKey(key);
  if (!hidesUsername(key, address)) return printable(key) === key ? key : formatKey(address);
  const digest = createHash('sha256')
    .update(address.username?.split(':')[0] ?? '')
    .digest('hex');
  return formatKey({ ...address, username: MASK + digest.slice(0, 8) });
}

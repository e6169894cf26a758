import { printable } from '../kit/text';
import { plainKey } from '../store/erased-key';
import { formatKey, parseKey } from './key';

export const MASK = '********';

/** Some hosts take a token as the username: a long run with a digit or many capitals, which no name has. */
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

/** A key for a message or a table, with `********` for a token that stands in its username. */
export function displayKey(stored: string): string {
  const key = plainKey(stored);
  const address = parseKey(key);
  const { username = '' } = address;
  const secret = looksLikeToken(username) || holdsPassword(key);
  return printable(secret ? formatKey({ ...address, username: MASK }) : key);
}

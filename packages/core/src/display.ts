import { plainKey } from './erased';
import { formatKey, parseKey } from './key';

export const MASK = '********';

/** Makes text safe for a terminal: controls, direction marks and bytes that are not UTF-8 become escapes. */
export function printable(text: string): string {
  // Unicode classes take milliseconds to compile, even in a literal that never runs.
  if (!/[^ -~]/.test(text)) return text;
  return text.replace(new RegExp('[\\p{Cc}\\p{Cf}\\p{Cs}\\p{Zl}\\p{Zp}]', 'gu'), (character) => {
    const code = character.codePointAt(0) ?? 0;
    const isByte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff);
    return isByte ? `\\x${(code & 0xff).toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
}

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

/** A key for a message or a table, without a token that stands in its username. */
export function displayKey(stored: string): string {
  const key = plainKey(stored);
  const address = parseKey(key);
  const { username = '' } = address;
  const secret = looksLikeToken(username) || holdsPassword(key);
  return printable(secret ? formatKey({ ...address, username: MASK }) : key);
}

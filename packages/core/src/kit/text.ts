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

/** Reads a boolean as git does. */
export function isTrue(value: string | undefined): boolean {
  return value !== undefined && !/^(|0+|false|no|off)$/i.test(value);
}

/** Whether a value can be a token: visible ASCII without spaces, which fits in a header and in git's protocol. */
export function isTokenText(value: unknown): value is string {
  return typeof value === 'string' && /^[!-~]+$/.test(value);
}

/** `1 entry`, `2 entries`. */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** The first few names, and how many more there are. */
export function someOf(names: readonly string[]): string {
  const shown = names.slice(0, 5);
  return shown.join(', ') + (names.length > shown.length ? ` and ${names.length - shown.length} more` : '');
}

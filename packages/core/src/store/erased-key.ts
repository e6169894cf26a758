// An erased entry is stored beside the live ones, under the key `$erased WHEN UNTIL KEY`. That way a backend needs no
// special code for it, and an erase is one atomic change.
const ERASED_KEY = /^\$erased (\S+) (\S+) (.*)$/s;

/** Whether the key is that of an entry which was erased and can be restored. */
export function isErasedKey(key: string): boolean {
  return key.startsWith('$') && ERASED_KEY.test(key);
}

/** The key that an entry has, or had before it was erased. */
export function plainKey(key: string): string {
  return ERASED_KEY.exec(key)?.[3] ?? key;
}

export function erasedKey(key: string, erasedAt: number, until: number): string {
  return `$erased ${new Date(erasedAt).toISOString()} ${new Date(until).toISOString()} ${key}`;
}

export function parseErasedKey(
  storedAs: string,
): { key: string; erasedAt: number; until: number } | undefined {
  const [, when = '', until = '', key] = ERASED_KEY.exec(storedAs) ?? [];
  return key === undefined ? undefined : { key, erasedAt: Date.parse(when), until: Date.parse(until) };
}

import type { Entries } from './backend';
import type { Dictionary } from './dictionary';

/** The dictionary as plain JSON. `reserved` holds the names that start with `$`. */
export function formatDictionary(entries: Entries, reserved: Dictionary['reserved'] = {}): string {
  return `${JSON.stringify({ ...Object.fromEntries(entries), ...reserved }, null, 2)}\n`;
}

/** Reads JSON that a person may have edited. The parser is loaded only now, since git's requests rarely need it. */
export async function readDictionary(bytes: Buffer, options?: { stored: boolean }): Promise<Dictionary> {
  const { parseDictionary } = await import('./dictionary');
  return parseDictionary(bytes, options);
}

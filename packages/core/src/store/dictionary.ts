// Entries as JSON: an ejson store's plaintext, an export, and what a person edits.
import { isUtf8 } from 'node:buffer';
import { InputError, StoreError } from '../kit/errors';
import type { Entries, Entry } from './backend';
import { isErasedKey } from './erased-key';
import { isEntry, isObject } from './fields';
import type { Leniency, Literals, Parsed } from './jsonc';

const VERSION = 1;

/** One JSON object of entries by key. Names that start with `$` are not keys, and erased entries are under `$multi.erased`. */
export interface Dictionary {
  /** All entries, including the erased ones. */
  readonly entries: Entries;
  /** The members of `$multi` other than `version` and `erased`. */
  readonly multi: Readonly<Record<string, unknown>>;
  /**
   * The other top-level names that start with `$`, with their values. In lenient mode, also the names whose value is
   * not an entry.
   */
  readonly reserved: Readonly<Record<string, unknown>>;
  readonly literals?: Literals;
}

/** Formats indented JSON with `$multi` last. `$multi` is left out if it would hold only the version. */
export function formatDictionary({ entries, multi, reserved, literals }: Dictionary): string {
  const all = [...entries].map(([key, entry]): [string, unknown] => {
    const kept = [...(literals?.get(key) ?? [])].filter(([name, { text }]) => entry[name] === text);
    return [key, kept.reduce((fields, [name, { value }]) => ({ ...fields, [name]: value }), entry as object)];
  });
  const erased = all.filter(([key]) => isErasedKey(key));
  const live = all.filter(([key]) => !isErasedKey(key));
  const others = Object.entries(reserved);
  const displaced = others.filter(([key]) => entries.has(key)).map(([key, value]) => ({ [key]: value }));
  const own = {
    ...withShadowed(multi, displaced),
    ...(erased.length && { erased: Object.fromEntries(erased) }),
  };
  const $multi = Object.keys(own).length ? { version: VERSION, ...own } : undefined;
  const members = Object.fromEntries([...live, ...others.filter(([key]) => !entries.has(key))]);
  return `${JSON.stringify({ ...members, $multi }, null, 2)}
`;
}

function withShadowed(multi: Dictionary['multi'], more: readonly unknown[]): Dictionary['multi'] {
  return more.length ? { ...multi, shadowed: [[multi.shadowed ?? []].flat(), more].flat() } : multi;
}

/**
 * Reads a dictionary that a person may have edited, in any encoding and with comments. Throws a `StoreError` if a newer
 * version wrote it. For a mistake, it throws another error that gives the position and never quotes the text.
 */
export async function readDictionary(
  bytes: Buffer,
  leniency: Leniency = {},
): Promise<Dictionary & { readonly comments: readonly string[] }> {
  const { shadowed = [], ...parsed } =
    (leniency.stored ? parseUntouched(bytes) : undefined) ?? (await readJsonc(bytes, leniency));
  const { $multi = {}, ...reserved } = parsed.reserved;
  checkVersion($multi);
  if (!isObject($multi)) throw new InputError('$multi must be an object');
  const { version, erased = {}, ...multi } = $multi;
  const damaged = (): never => {
    throw new InputError('$multi.erased is damaged', { fixes: ['undo your changes to it, or remove it'] });
  };
  for (const [key, entry] of Object.entries(isObject(erased) ? erased : damaged()))
    parsed.entries.set(key, isErasedKey(key) && isEntry(entry) ? entry : damaged());
  return { ...parsed, multi: withShadowed(multi, shadowed), reserved };
}

/** The parser is loaded only now, since git's requests rarely need it. */
export async function readJsonc(bytes: Buffer, leniency?: Leniency): Promise<Parsed> {
  return (await import('./jsonc')).parseJsonc(bytes, leniency);
}

function checkVersion(multi: unknown): void {
  if (isObject(multi) && (multi.version ?? VERSION) !== VERSION) {
    throw new StoreError('corrupt', 'it was written by a newer version of git-credential-multi', {
      fixes: ['upgrade git-credential-multi on this machine'],
    });
  }
}

/**
 * The fast path for JSON that a program wrote. `JSON.parse` would hide a duplicate key, so its result is used only if
 * it formats back to the same text.
 */
function parseUntouched(plaintext: Buffer): Parsed | undefined {
  const text = plaintext.toString().trimEnd();
  let data: unknown;
  try {
    data = JSON.parse(text);
    if (!isObject(data)) return undefined;
    checkVersion(data.$multi);
    if (!isUtf8(plaintext) || JSON.stringify(data, null, 2) !== text) return undefined;
  } catch (error) {
    if (error instanceof StoreError) throw error;
    return undefined;
  }
  const entries = new Map<string, Entry>();
  const reserved: Record<string, unknown> = {};
  for (const key in data) {
    const value = data[key];
    if (key.startsWith('$')) reserved[key] = value;
    else if (isEntry(value)) entries.set(key, value);
    else return undefined;
  }
  return { entries, reserved, comments: [] };
}

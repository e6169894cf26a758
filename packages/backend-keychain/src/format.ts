import { isObject, percentEncode } from '@git-credential-multi/core/kit';
import { sha256, type Slot } from './names';

export const VERSION = 1;
/** Windows' limit. It is kept on every system, so that there is one format. */
export const MAX_ITEM_BYTES = 2560;
export const MAX_PARTS = 2048;

/** What stands in an item whose text is in parts. */
export interface Split {
  readonly slot: Slot;
  readonly parts: number;
  readonly sha256: string;
}

/**
 * JSON in printable ASCII, which every keychain keeps and which can be cut anywhere. A gnome-keyring without
 * a password is a text file: it drops leading spaces, and a backslash can spoil the whole file. KeePassXC replaces
 * a placeholder such as `{TITLE}` or `{REF:…}` when it reads a secret, even with the password of another entry.
 * No placeholder starts with `{"`, so the braces of JSON's own objects can stay.
 */
function encode(fields: object): string {
  return percentEncode(JSON.stringify({ version: VERSION, ...fields }), /[^!-~]|[%\\]|\{(?!")/gu);
}

export function formatValue(value: unknown): string {
  return encode({ value });
}

/** Cuts a text that is too long for one item, and gives the text that stands for it. */
export function formatSplit(text: string, slot: Slot): { head: string; parts: string[] } {
  const parts = text.match(new RegExp(`.{1,${MAX_ITEM_BYTES}}`, 'g')) ?? [];
  const split: Split = { slot, parts: parts.length, sha256: sha256(text) };
  return { head: encode({ split }), parts };
}

export function parseItem(text: string): { value?: unknown; split?: Split; newer?: boolean } {
  let item: unknown;
  try {
    item = JSON.parse(decodeURIComponent(text));
  } catch {
    return {};
  }
  if (!isObject(item)) return {};
  if (item.version !== VERSION) return { newer: Number(item.version) > VERSION };
  return isSplit(item.split) ? { split: item.split } : { value: item.value };
}

function isSplit(split: unknown): split is Split {
  return (
    isObject(split) &&
    (split.slot === 'a' || split.slot === 'b') &&
    typeof split.parts === 'number' &&
    split.parts <= MAX_PARTS &&
    typeof split.sha256 === 'string'
  );
}

import {
  displayKey,
  hostOf,
  isErasedKey,
  percentDecode,
  percentEncode,
} from '@git-credential-multi/core/kit';

/** Other helpers put a protocol or a host right under git/, and neither can start with `@`. */
export const OUR_FOLDER = 'git/@multi';
export const EXTENSION = '.gpg';

const EMPTY_HOST = '%';
const MAX_NAME_LENGTH = 100;
/** Ends a name that does not spell its key. The key is then only inside the file. */
const TAG = /~[0-9a-f]{8}$/;
// Windows takes these for devices, whatever follows the dot.
const DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;
// A leading dot hides a folder, Windows drops a final one, and pass takes *.gpg for an entry.
const UNSAFE_IN_FOLDER = /[^a-z0-9._*-]|(?<!^)\*|^\.|\.$|\.(?=gpg$)/gu;
const UNSAFE_IN_NAME = /[^\w.@%~=,+-]/g;

export function folderOfHost(host: string): string {
  const name = percentEncode(host, UNSAFE_IN_FOLDER).replace('*', '+');
  return DEVICE.test(name) ? percentEncode(name, /^./gu) : name || EMPTY_HOST;
}

/** The host, unless the folder is not one that `folderOfHost` names. */
export function hostOfFolder(folder: string): string | undefined {
  const host = folder === EMPTY_HOST ? '' : percentDecode(folder.replace(/^\+/, '*'));
  return folderOfHost(host) === folder ? host : undefined;
}

function spell(key: string): string {
  return key.replace('://', '=').replaceAll(':', ',').replace(/[/*]/g, '+');
}

/** The key that a name spells: `https=ann@h.test,8443+acme` is `https://ann@h.test:8443/acme`. */
export function keyOfName(name: string): string | undefined {
  if (TAG.test(name)) return undefined;
  return name
    .replace(/(?<=^|[=@])\+(?=\.)/, '*')
    .replaceAll('+', '/')
    .replaceAll(',', ':')
    .replace('=', '://');
}

/** Whether a file of this name can be one of the host's entries. */
export function fitsHost(name: string, host: string): boolean {
  const key = keyOfName(name);
  return key === undefined || hostOf(key) === host;
}

/** As much of the key as a file name can show on every file system, without any token. */
function safeName(key: string): string {
  if (isErasedKey(key)) return 'erased';
  const name = spell(displayKey(key).replace('********', 'hidden'))
    .replace(UNSAFE_IN_NAME, '_')
    .slice(0, MAX_NAME_LENGTH);
  return DEVICE.test(name) || /^(?:\.|$)/.test(name) ? `_${name}` : name;
}

/**
 * A name for a new file. `taken` holds the folder's names in lower case, as some file systems compare them.
 * A tag is random: a hash of the key would let anyone test guesses at a hidden username.
 */
export function newName(key: string, host: string, taken: ReadonlySet<string>): string {
  const safe = safeName(key);
  let name = keyOfName(safe) === key && fitsHost(safe, host) ? safe : undefined;
  while (name === undefined || taken.has(name.toLowerCase())) {
    name = `${safe}~${crypto.randomUUID().slice(0, 8)}`;
  }
  return name;
}

/** What pass calls the file, for a message. A person may have put a token in its name. */
export function displayName(host: string, name: string): string {
  const key = keyOfName(name);
  const shown = key === undefined || displayKey(key) === key ? name : safeName(key);
  return `${OUR_FOLDER}/${folderOfHost(host)}/${shown}`;
}

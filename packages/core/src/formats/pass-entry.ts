import { fromBytes } from '../kit/bytes';
import { definedFields } from '../store/fields';
import { addManagerItem, noteAfter, parseManagerFile } from './manager';
import { Reading } from './reading';

const ASK_GOPASS = 'import it with --helper gopass URL';

/**
 * Reads one decrypted entry of Git Credential Manager or git-credential-gopass. `name` is its path below the
 * pass store's git/ folder, without `.gpg`.
 */
export function readPassEntry(name: readonly string[], plaintext: Buffer, now = Date.now()): Reading {
  const reading = new Reading();
  const lines = fromBytes(plaintext)
    .replace(/^\ufeff/, '')
    .split(/\r?\n/);
  const [password = '', ...notes] = lines;
  const item = parseManagerFile(lines);
  if (item) addManagerItem(reading, item, now);
  else addGopassLogin(reading, name, password, (field) => noteAfter(`${field}:`, notes)?.trim());
  return reading;
}

/** gopass does not store the protocol, and replaces colons, slashes and most other punctuation with `_`. */
function addGopassLogin(
  reading: Reading,
  [folder = '', ...rest]: readonly string[],
  password: string,
  field: (name: string) => string | undefined,
): void {
  const fileName = rest.at(-1);
  const path = rest.slice(0, -1).join('/') || undefined;
  const login = field('login') || undefined;
  const username = login ?? fileName;
  // A folder that a person made, such as git/work, is not a host.
  if (username === undefined || /^https?$/.test(folder) || (login === undefined && !folder.includes('.'))) {
    return reading.leaveOut('it is not an entry of Git Credential Manager or gopass');
  }
  const host = folder.replace(/_(\d+)$/, ':$1');
  if (`${host}${path ?? ''}`.includes('_'))
    return reading.leaveOut(`its URL cannot be worked out from its file name; ${ASK_GOPASS}`);
  const fields = definedFields({
    password,
    password_expiry_utc: field('password_expiry_utc'),
    oauth_refresh_token: field('oauth_refresh_token'),
  });
  reading.addLogin({ protocol: 'https', host, path, username }, fields);
}

import { parseUrl } from '../entries/url';
import { fromBytes } from '../kit/bytes';
import { isInputError } from '../kit/errors';
import { definedFields } from '../store/fields';
import { Reading } from './reading';

const ASK_GOPASS = 'import it with --helper gopass URL';

/** Whether the name is one that Git Credential Manager keeps a refresh token under. That is no login. */
function isRefreshToken(name: readonly string[]): boolean {
  return name
    .slice(0, -1)
    .some((part) => part === 'refresh_token' || part.startsWith('oauth-refresh-token.'));
}

/**
 * Reads one decrypted entry of Git Credential Manager or git-credential-gopass. `name` is its path below the
 * pass store's git/ folder, without `.gpg`.
 */
export function readPassEntry(name: readonly string[], plaintext: Buffer): Reading {
  const reading = new Reading();
  const [password = '', ...notes] = fromBytes(plaintext)
    .replace(/^\ufeff/, '')
    .split(/\r?\n/);
  const note = (label: string): string | undefined =>
    notes.find((text) => text.toLowerCase().startsWith(label))?.slice(label.length);
  const service = note('service=');

  if (isRefreshToken(name))
    reading.leaveOut('it is a refresh token, which only Git Credential Manager can use');
  else if (service === undefined)
    addGopassLogin(reading, name, password, (field) => note(`${field}:`)?.trim());
  else addManagerLogin(reading, service, note('account=') ?? '', password);
  return reading;
}

function addManagerLogin(reading: Reading, service: string, username: string, password: string): void {
  try {
    const { protocol, host, path } = parseUrl(service);
    reading.addLogin({ protocol, host, path, username }, { password });
  } catch (error) {
    if (!isInputError(error)) throw error;
    reading.leaveOut('its service is not a URL');
  }
}

/** gopass keeps no protocol, and writes `_` for a colon, a slash and most other signs. */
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
    return reading.leaveOut(`its name does not tell its URL; ${ASK_GOPASS}`);
  const fields = definedFields({
    password,
    password_expiry_utc: field('password_expiry_utc'),
    oauth_refresh_token: field('oauth_refresh_token'),
  });
  reading.addLogin({ protocol: 'https', host, path, username }, fields);
}

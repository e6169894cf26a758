// Git Credential Manager's items. Each of its stores holds a service, which is a URL, an account and a secret.
import { expiresAt } from '../entries/entry';
import { jwtClaims, withTokenExpiry } from '../entries/jwt';
import { DAY } from '../entries/restorable';
import { parseUrl, type UrlParts } from '../entries/url';
import { isInputError } from '../kit/errors';
import type { Entry } from '../store/backend';
import { Reading } from './reading';

export interface ManagerItem {
  readonly service: string;
  readonly account: string;
  readonly secret: string;
}

function isAzureDevOps(host: string): boolean {
  return /^(dev\.azure\.com|.+\.visualstudio\.com)(:\d+)?$/i.test(host);
}

/**
 * Guesses whether a login comes from a sign-in that only Git Credential Manager can renew. Its reply does not say so.
 */
export function managerRenews(host: string, login: Entry, now: number): boolean {
  const { username, password = '' } = login;
  const lastsLong = (expiresAt(withTokenExpiry(login)) ?? 0) > now + 2 * DAY;
  return (
    // An empty password tells git to use Windows single sign-on.
    password === '' ||
    // Git Credential Manager creates even personal tokens for Azure DevOps through an Entra sign-in.
    isAzureDevOps(host) ||
    (jwtClaims(password) !== undefined && !lastsLong) ||
    username === 'OAUTH_USER' ||
    (username === 'oauth2' && !password.startsWith('glpat-')) ||
    // Atlassian's long-lived tokens and app passwords have these prefixes. Anything else is an OAuth token.
    (host.toLowerCase() === 'bitbucket.org' && !/^AT[ABC][BT]/.test(password))
  );
}

/** The host that a service holds a refresh token for. Each forge's provider spells that in its own way. */
function refreshedHost({ host, path }: UrlParts): string | undefined {
  return path === 'refresh_token' ? host : /^(?:refresh_token|oauth-refresh-token)\.(.+)/.exec(host)?.[1];
}

export function addManagerItem(
  reading: Reading,
  { service, account, secret }: ManagerItem,
  now: number,
): void {
  let url: UrlParts;
  try {
    url = parseUrl(service);
  } catch (error) {
    if (!isInputError(error)) throw error;
    return reading.leaveOut('its service is not a URL');
  }
  const { protocol, host, path } = url;
  const refreshed = refreshedHost(url);
  if (refreshed === undefined && !managerRenews(host, { username: account, password: secret }, now))
    reading.addLogin({ protocol, host, path, username: account }, { password: secret });
  else reading.addSignIn({ protocol, host: refreshed ?? host, username: account || undefined });
}

/** The rest of the first line that starts with `label`, in any case. */
export function noteAfter(label: string, notes: readonly string[]): string | undefined {
  return notes.find((text) => text.toLowerCase().startsWith(label))?.slice(label.length);
}

/** The item in a file of the plaintext or the gpg store: the secret's line, then lines of `name=value`. */
export function parseManagerFile([secret = '', ...notes]: readonly string[]): ManagerItem | undefined {
  const service = noteAfter('service=', notes);
  return service === undefined ? undefined : { service, account: noteAfter('account=', notes) ?? '', secret };
}

/** Reads one `.credential` file of the plaintext store. */
export function readManagerFile(bytes: Buffer, now: number): Reading {
  const reading = new Reading();
  const item = parseManagerFile(Array.from(reading.lines(bytes), ([text]) => text));
  if (item) addManagerItem(reading, item, now);
  else if (!reading.problems.length) reading.unreadable('it has no line that starts with service=');
  return reading;
}

// What we know of other programs' credential helpers. Any helper that is not named here is left alone.
import type { Entry } from '@git-credential-multi/core';
import { DAY, expiresAt, jwtClaims, withTokenExpiry } from '@git-credential-multi/core/internal/entries';
import type { Helper } from './config';
import { helperName, UNNAMED } from './helper-lines';

type Line = Pick<Helper, 'value'>;

const MANAGERS = ['manager', 'manager-core'];
const KEEPERS = [...MANAGERS, 'osxkeychain', 'wincred', 'libsecret', 'gnome-keyring', 'store', 'cache'];
const TOKEN_MAKERS = ['oauth', 'azure'];

/** Whether a helper saves the logins that git gives it, and can be asked for them without a prompt. */
export function keepsLogins(helper: Line): boolean {
  return KEEPERS.includes(helperName(helper));
}

/** Such a helper saves nothing and starts a sign-in whenever it is asked, so it belongs after ours. */
export function makesTokens(helper: Line): boolean {
  return TOKEN_MAKERS.includes(helperName(helper));
}

/** Whether a helper is Git Credential Manager. */
export function isManager(helper: Line): boolean {
  return MANAGERS.includes(helperName(helper));
}

/** A helper's name in a sentence. */
export function helperTitle(helper: Line): string {
  if (isManager(helper)) return 'Git Credential Manager';
  const name = helperName(helper);
  return name === UNNAMED ? 'the helper that is a shell command' : `the ${name} helper`;
}

export function isAzureDevOps(host: string): boolean {
  return /^(dev\.azure\.com|.+\.visualstudio\.com)(:\d+)?$/i.test(host);
}

/** Whether a login of Git Credential Manager comes from a sign-in that only it can renew. Its reply does not say. */
export function managerRenews(host: string, login: Entry, now: number): boolean {
  const { username, password = '' } = login;
  const lastsLong = (expiresAt(withTokenExpiry(login)) ?? 0) > now + 2 * DAY;
  return (
    // An empty password tells git to use Windows single sign-on.
    password === '' ||
    // Even a personal token for Azure DevOps is one that it makes through Entra.
    isAzureDevOps(host) ||
    (jwtClaims(password) !== undefined && !lastsLong) ||
    username === 'OAUTH_USER' ||
    (username === 'oauth2' && !password.startsWith('glpat-')) ||
    // Atlassian's lasting tokens and app passwords all start alike.
    (host.toLowerCase() === 'bitbucket.org' && !/^AT[ABC][BT]/.test(password))
  );
}

// The differences between forges: how to recognise each one, its token page, its OAuth endpoints and its API.
import { AZURE_HOSTS, AZURE_RESOURCE, tenantIn } from '../git/forge-clis';
import type { CliName } from '../git/known-helpers';
import type { Reply } from './http';

export const FORGE_NAMES = ['github', 'gitlab', 'gitea', 'forgejo', 'bitbucket', 'azure', 'generic'] as const;
export type ForgeName = (typeof FORGE_NAMES)[number];

/** A server, and the part of it that a person signs in to. */
export interface Site {
  readonly forge: ForgeName;
  /** The forge's root URL, which may include a subfolder. It has no final slash. */
  readonly base: string;
  /** The URL that was given, without a user. */
  readonly url: URL;
  /** The server's WWW-Authenticate headers, where git has passed them on. */
  readonly challenges?: readonly string[];
  /** Set if we looked for the forge at `base`, and the server answered 404. */
  readonly isMissing?: boolean;
}

/** What a forge says of a token. */
export interface TokenInfo {
  readonly account?: string;
  /** When the token expires, in milliseconds since 1970. */
  readonly expires?: number;
  /** The scope that pushing needs, if the token is known to lack it. */
  readonly lacks?: string;
}

/** Sends a GET with the token to the forge's API. Returns undefined unless the status is 200. */
type Api = (url: string) => Promise<Reply | undefined>;

interface Preset {
  readonly authorize: string;
  readonly token: string;
  readonly device?: string;
  readonly revoke?: string;
  /**
   * The URL that revokes a grant, for a forge without a standard revocation endpoint. The request needs the app's
   * secret and an access token that has not expired.
   */
  readonly revokeGrant?: (clientId: string) => string;
  readonly scopes: string;
  readonly redirect?: string;
  /** Set if a browser sign-in needs the app's secret. It says whether that goes in the body or in a header. */
  readonly secret?: 'body' | 'basic';
  /** The query parameter that tells the forge's sign-in page which account to suggest. */
  readonly hint?: string;
  readonly username?: string;
  /** The page on which a user revokes the permissions that they gave an app. */
  readonly grantsPage?: string;
}

interface Forge {
  readonly title: string;
  /** The hosts of the forge's hosted service, such as github.com. */
  readonly hosts: RegExp;
  /** How to register an OAuth app there. It is shown in --help and in an error. */
  readonly register: string;
  /** How to recognise a self-hosted server: by the realm of its 401, or by its reply at a path that needs no token. */
  readonly signs?: {
    readonly realm: RegExp;
    readonly path: string;
    readonly test: (reply: Reply) => boolean;
  };
  /** The forge's root URL for a hosted URL. gist.github.com, for example, signs in through github.com. */
  readonly baseOf?: (url: URL) => string;
  /** The forge's OAuth endpoints depend on the server's WWW-Authenticate headers. */
  readonly needsChallenges?: boolean;
  /**
   * The host on which each token is valid for only one organisation, which is the first folder of a URL. The clone URLs
   * of such a forge have the organisation where the username would be.
   */
  readonly organisationHost?: string;
  /** The forge revokes a sign-in at `Preset.revokeGrant`, and not at a standard revocation endpoint. */
  readonly revokesByAccessToken?: boolean;
  /** A folder below an organisation may hold more repositories. */
  readonly hasSubgroups?: boolean;
  /** The forge's command line tool, whose accounts git can use. */
  readonly cli?: CliName;
  /** The scopes to ask for, if the forge's API can make a token from the account's password. */
  readonly passwordScopes?: readonly string[];
  readonly tokenPage: (site: Site) => string;
  /** Lines that name a second token page, if the right page depends on a version that the server does not reveal. */
  readonly otherTokenPage?: (site: Site) => string[];
  /** What the user must choose on the token page, if the page's URL cannot fill that in. */
  readonly tokenChoices?: string;
  /** The fixed username that git must send with a token. */
  readonly tokenUsername?: (token: string) => string;
  readonly tokenRevoke?: (site: Site) => string;
  /** How to ask the API whether an account may push, for a forge that accepts the first request of any push. */
  readonly pushCheck?: {
    readonly path: (repository: URL) => string;
    readonly allows: (reply: Reply) => boolean | undefined;
  };
  readonly oauth: (site: Site) => Preset;
  readonly inspect?: (site: Site, api: Api, way: 'token' | 'oauth') => Promise<TokenInfo | undefined>;
}

const TOKEN_NAME = 'git-credential-multi';

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value ? value : undefined;
}

function timeOf(value: unknown): number | undefined {
  return Date.parse(textOf(value) ?? '') || undefined;
}

export function githubApi(base: string): string {
  const { host } = new URL(base);
  return /^(github\.com|[^.]+\.ghe\.com)$/.test(host) ? `https://api.${host}` : `${base}/api/v3`;
}

function githubScopes(url: URL): string[] {
  const isGist = url.hostname.startsWith('gist.') || url.pathname.startsWith('/gist/');
  return isGist ? ['gist'] : ['repo', 'workflow'];
}

const github: Forge = {
  title: 'GitHub',
  hosts: /^((gist\.)?github\.com|[^.]+\.ghe\.com)$/,
  register:
    'open /settings/applications/new on the server, enter http://127.0.0.1/ as the callback URL, and tick "Enable Device Flow"',
  signs: { realm: /^GitHub/, path: 'api/v3/meta', test: ({ headers }) => 'x-github-request-id' in headers },
  baseOf: ({ origin }) => origin.replace('//gist.github.com', '//github.com'),
  revokesByAccessToken: true,
  cli: 'gh',
  tokenPage: ({ base, url }) =>
    `${base}/settings/tokens/new?description=${TOKEN_NAME}&scopes=${githubScopes(url).join()}`,
  oauth: ({ base, url }) => ({
    authorize: `${base}/login/oauth/authorize`,
    token: `${base}/login/oauth/access_token`,
    device: `${base}/login/device/code`,
    revokeGrant: (id) => `${githubApi(base)}/applications/${encodeURIComponent(id)}/token`,
    scopes: githubScopes(url).join(' '),
    secret: 'body',
    hint: 'login',
  }),
  async inspect({ base, url }, api) {
    const [needed = ''] = githubScopes(url);
    const user = await api(`${githubApi(base)}/user`);
    // Only a classic token has scopes.
    const scopes = textOf(user?.headers['x-oauth-scopes'])?.split(/,\s*/);
    return (
      user && {
        account: textOf(user.fields.login),
        expires: timeOf(user.headers['github-authentication-token-expiration']),
        lacks: scopes && !scopes.includes(needed) ? needed : undefined,
      }
    );
  },
};

/**
 * GitLab 18.9 moved the form for a new token. The old page still exists, but ignores the name and scopes in its URL.
 */
function gitlabTokenPage(base: string, isMoved: boolean): string {
  const path = `-/user_settings/personal_access_tokens${isMoved ? '/legacy/new' : ''}`;
  return `${base}/${path}?name=${TOKEN_NAME}&scopes=write_repository,read_user`;
}

const gitlab: Forge = {
  title: 'GitLab',
  hosts: /^gitlab\.com$/,
  register:
    'open /-/user_settings/applications on the server, enter http://127.0.0.1/ as the redirect URI, untick "Confidential", and tick read_user and write_repository',
  signs: {
    realm: /^GitLab/,
    path: 'api/v4/version',
    test: ({ headers, fields }) => 'x-gitlab-meta' in headers || fields.message === '401 Unauthorized',
  },
  hasSubgroups: true,
  cli: 'glab',
  tokenPage: ({ base, url }) => gitlabTokenPage(base, url.host === 'gitlab.com'),
  otherTokenPage: ({ base, url }) =>
    url.host === 'gitlab.com'
      ? []
      : ['On GitLab 18.9 or later, the form is at:', `  ${gitlabTokenPage(base, true)}`],
  tokenRevoke: ({ base }) => `${base}/api/v4/personal_access_tokens/self`,
  oauth: ({ base }) => ({
    authorize: `${base}/oauth/authorize`,
    token: `${base}/oauth/token`,
    device: `${base}/oauth/authorize_device`,
    revoke: `${base}/oauth/revoke`,
    scopes: 'write_repository read_user',
    // Older GitLab servers accept an OAuth token only with this username.
    username: 'oauth2',
  }),
  async inspect({ base }, api, way) {
    const own = way === 'token' ? await api(`${base}/api/v4/personal_access_tokens/self`) : undefined;
    // This request fails for a token without the scope read_user, although git can still use such a token.
    const user = await api(`${base}/api/v4/user`);
    const scopes = own?.fields.scopes;
    const pushes = !Array.isArray(scopes) || scopes.includes('api') || scopes.includes('write_repository');
    return (
      (own ?? user) && {
        account: textOf(user?.fields.username),
        expires: timeOf(own?.fields.expires_at),
        lacks: pushes ? undefined : 'write_repository',
      }
    );
  },
};

const gitea: Forge = {
  title: 'Gitea',
  hosts: /^gitea\.com$/,
  register:
    'open /user/settings/applications on the server, enter http://127.0.0.1/ as the redirect URI, and untick "Confidential Client"',
  signs: {
    realm: /^Gitea/,
    path: 'api/v1/version',
    // A Gitea that requires visitors to sign in refuses with this message, and does not tell its version.
    test: ({ fields }) =>
      typeof fields.version === 'string' || /signed in user/.test(textOf(fields.message) ?? ''),
  },
  passwordScopes: ['write:repository', 'read:user'],
  tokenPage: ({ base }) => `${base}/user/settings/applications`,
  tokenChoices: 'give it the permissions "repository: Read and Write" and "user: Read"',
  pushCheck: {
    path: ({ pathname }) => pathname.replace(/(\/[^/]+\/[^/]+?)(\.wiki)?(\.git)?\/?$/, '/api/v1/repos$1'),
    allows: ({ fields }) => (fields.permissions as { push?: boolean } | null | undefined)?.push,
  },
  oauth: ({ base }) => ({
    authorize: `${base}/login/oauth/authorize`,
    token: `${base}/login/oauth/access_token`,
    // Without scopes that it knows, Gitea grants everything.
    scopes: 'write:repository read:user',
    grantsPage: `${base}/user/settings/applications`,
  }),
  async inspect({ base }, api) {
    const user = await api(`${base}/api/v1/user`);
    return user && { account: textOf(user.fields.login) };
  },
};

const forgejo: Forge = {
  ...gitea,
  title: 'Forgejo',
  hosts: /^codeberg\.org$/,
  register:
    'open /user/settings/applications on the server, and add one app for each machine; enter http://127.0.0.1/ as the redirect URI, and untick "Confidential client"',
  signs: {
    realm: /^Forgejo/,
    path: 'api/forgejo/v1/version',
    test: ({ fields }) => typeof fields.version === 'string',
  },
};

const bitbucket: Forge = {
  title: 'Bitbucket',
  hosts: /^bitbucket\.org$/,
  register:
    "in a workspace's settings, add an OAuth consumer with the callback URL http://127.0.0.1:34107/ and permission to read the account and write repositories; give its secret with --client-secret-stdin",
  tokenPage: () => 'https://id.atlassian.com/manage-profile/security/api-tokens',
  tokenChoices: 'give it the scopes read:repository:bitbucket and write:repository:bitbucket',
  // The token of a repository, a project or a workspace starts with ATCTT.
  tokenUsername: (token) => (token.startsWith('ATCTT') ? 'x-token-auth' : 'x-bitbucket-api-token-auth'),
  oauth: () => ({
    authorize: 'https://bitbucket.org/site/oauth2/authorize',
    token: 'https://bitbucket.org/site/oauth2/access_token',
    scopes: 'repository:write account',
    redirect: 'http://127.0.0.1:34107/',
    secret: 'basic',
    username: 'x-token-auth',
  }),
  async inspect(_, api, way) {
    // Only an OAuth token is checked. For a pasted token the API needs the account's email address, which we lack.
    const user = way === 'oauth' ? await api('https://api.bitbucket.org/2.0/user') : undefined;
    return user && { account: textOf(user.fields.username) };
  },
};

const azure: Forge = {
  title: 'Azure DevOps',
  hosts: AZURE_HOSTS,
  cli: 'az',
  register:
    'in Entra, register an app for "Mobile and desktop" with the redirect http://localhost and the delegated Azure DevOps permission; personal Microsoft accounts cannot sign in through such an app',
  needsChallenges: true,
  organisationHost: 'dev.azure.com',
  tokenPage({ url }) {
    const organisation = url.host === 'dev.azure.com' ? (url.pathname.split('/')[1] ?? '') : undefined;
    if (organisation === '') return url.origin;
    return `${[url.origin, organisation].filter(Boolean).join('/')}/_usersSettings/tokens`;
  },
  tokenChoices: 'give it the scope "Code (Read & write)"',
  oauth({ challenges }) {
    const root = `https://login.microsoftonline.com/${tenantIn(challenges) ?? 'organizations'}/oauth2/v2.0`;
    return {
      authorize: `${root}/authorize`,
      token: `${root}/token`,
      device: `${root}/devicecode`,
      scopes: `${AZURE_RESOURCE}/.default offline_access openid profile`,
      redirect: 'http://localhost/',
    };
  },
};

/** Forgejo must come before Gitea, because a Forgejo server also passes the test for Gitea. */
export const FORGES: Partial<Record<ForgeName, Forge>> = { github, gitlab, forgejo, gitea, bitbucket, azure };

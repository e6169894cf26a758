// What each forge does its own way.
import { AZURE_HOSTS, AZURE_RESOURCE, tenantIn } from '../git/forge-clis';
import type { CliName } from '../git/known-helpers';
import type { Reply } from './http';

export const FORGE_NAMES = ['github', 'gitlab', 'gitea', 'forgejo', 'bitbucket', 'azure', 'generic'] as const;
export type ForgeName = (typeof FORGE_NAMES)[number];

/** A server, and the part of it that a person signs in to. */
export interface Site {
  readonly forge: ForgeName;
  /** Where the forge's pages start, without a final slash. */
  readonly base: string;
  /** The URL that was given, without a user. */
  readonly url: URL;
  /** The server's WWW-Authenticate headers, where git has passed them on. */
  readonly challenges?: readonly string[];
  /** The forge was looked for at `base`, and the server has nothing there. */
  readonly isMissing?: boolean;
}

/** What a forge says of a token. */
export interface TokenInfo {
  readonly account?: string;
  /** In milliseconds. */
  readonly expires?: number;
  /** The scope that pushing needs, if the token is known to lack it. */
  readonly lacks?: string;
}

/** A GET of the forge's API with the token. It gives nothing unless the status is 200. */
type Api = (url: string) => Promise<Reply | undefined>;

interface Preset {
  readonly authorize: string;
  readonly token: string;
  readonly device?: string;
  readonly revoke?: string;
  /** Where an app that has a secret ends a grant, if the forge lacks the standard way. It takes a live access token. */
  readonly revokeGrant?: (clientId: string) => string;
  readonly scopes: string;
  readonly redirect?: string;
  /** The browser's way takes a client secret, which goes in the body or in a header. */
  readonly secret?: 'body' | 'basic';
  /** The parameter that suggests an account. */
  readonly hint?: string;
  readonly username?: string;
  /** Where a person takes back what they allowed an app. */
  readonly grantsPage?: string;
}

interface Forge {
  readonly title: string;
  /** The hosts of its own service. */
  readonly hosts: RegExp;
  /** The shortest way to an app of one's own. */
  readonly register: string;
  /** How one on any host is known: by its realm, or by a reply that needs no token. */
  readonly signs?: {
    readonly realm: RegExp;
    readonly path: string;
    readonly test: (reply: Reply) => boolean;
  };
  /** Where its pages start, for a host of its own service that has none. */
  readonly baseOf?: (url: URL) => string;
  /** Its OAuth endpoints depend on the server's WWW-Authenticate headers. */
  readonly needsChallenges?: boolean;
  /**
   * The host on which a token serves one organisation, the first folder of a URL. Such a forge's clone URLs have the
   * organisation in the user's place.
   */
  readonly organisationHost?: string;
  /** It ends a grant at `Preset.revokeGrant`. */
  readonly revokesByAccessToken?: boolean;
  /** A folder below an organisation may hold more repositories. */
  readonly hasSubgroups?: boolean;
  /** Its own command line tool, whose accounts git can use. */
  readonly cli?: CliName;
  /** The scopes of a token that its API makes for whoever gives the password. */
  readonly passwordScopes?: readonly string[];
  readonly tokenPage: (site: Site) => string;
  /** Lines that name a second page, where the right one depends on a version that the server does not tell. */
  readonly otherTokenPage?: (site: Site) => string[];
  /** What to choose on that page, where its URL cannot. */
  readonly tokenChoices?: string;
  /** The user that git must name beside a token. */
  readonly tokenUsername?: (token: string) => string;
  readonly tokenRevoke?: (site: Site) => string;
  /** Where its API says whether an account may push, if the start of a push does not show that. */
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
    'at /settings/applications/new, give http://127.0.0.1/ as the callback and tick "Enable Device Flow"',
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

/** GitLab 18.9 moved the form. The page before it is still there, but no longer fills anything in. */
function gitlabTokenPage(base: string, isMoved: boolean): string {
  const path = `-/user_settings/personal_access_tokens${isMoved ? '/legacy/new' : ''}`;
  return `${base}/${path}?name=${TOKEN_NAME}&scopes=write_repository,read_user`;
}

const gitlab: Forge = {
  title: 'GitLab',
  hosts: /^gitlab\.com$/,
  register:
    'at /-/user_settings/applications, give http://127.0.0.1/ as the redirect, untick "Confidential", and tick read_user and write_repository',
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
    // Older servers take an OAuth token beside no other user.
    username: 'oauth2',
  }),
  async inspect({ base }, api, way) {
    const own = way === 'token' ? await api(`${base}/api/v4/personal_access_tokens/self`) : undefined;
    // A token without read_user is refused here, and is good all the same.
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
    'at /user/settings/applications, give http://127.0.0.1/ as the redirect and untick "Confidential Client"',
  signs: {
    realm: /^Gitea/,
    path: 'api/v1/version',
    // One that hides from visitors refuses in these words.
    test: ({ fields }) =>
      typeof fields.version === 'string' || /signed in user/.test(textOf(fields.message) ?? ''),
  },
  passwordScopes: ['write:repository', 'read:user'],
  tokenPage: ({ base }) => `${base}/user/settings/applications`,
  tokenChoices: 'let it write repositories and read the user',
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
    'at /user/settings/applications, add one for each machine, with the redirect http://127.0.0.1/ and not confidential',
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
    "in a workspace's settings, add an OAuth consumer with the callback http://127.0.0.1:34107/ that may read the account and write repositories; it has a secret",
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
    // The API takes a token from that page only beside the account's email address.
    const user = way === 'oauth' ? await api('https://api.bitbucket.org/2.0/user') : undefined;
    return user && { account: textOf(user.fields.username) };
  },
};

const azure: Forge = {
  title: 'Azure DevOps',
  hosts: AZURE_HOSTS,
  cli: 'az',
  register:
    'in Entra, register an app for "Mobile and desktop" with the redirect http://localhost and the delegated Azure DevOps permission; it takes no personal Microsoft account',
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

/** Forgejo comes before Gitea, whose signs it has too. */
export const FORGES: Partial<Record<ForgeName, Forge>> = { github, gitlab, forgejo, gitea, bitbucket, azure };

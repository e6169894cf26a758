// The forges' own command line tools, as holders of logins. Each gives a token only for a host that it is signed in to.
import { dirname } from 'node:path';
import type { Entry } from '@git-credential-multi/core';
import {
  isStandIn,
  jwtClaims,
  type Request,
  withTokenExpiry,
} from '@git-credential-multi/core/internal/entries';
import {
  definedFields,
  entryProblem,
  isObject,
  isTokenText,
  messageOf,
} from '@git-credential-multi/core/internal/kit';
import { readRequest } from '@git-credential-multi/core/internal/request';
import { unlessItFails } from '../system/best-effort';
import { requestText } from './call-helper';
import type { CliName } from './known-helpers';
import { failureOf, type Outcome, runUnattended } from './run-unattended';

export interface CliLogin {
  readonly account?: string;
  /** What git needs: a username, a password and perhaps an expiry. */
  readonly fields: Entry;
  /** The token is short-lived, and the tool gets the next one. A copy would soon be of no use. */
  readonly isRenewed: boolean;
}

interface ForgeCli {
  readonly signInCommand: (host: string) => string[];
  /** The login of that user, or else of the tool's active account. */
  readonly login: (
    host: string,
    username: string | undefined,
    request: Request,
  ) => Promise<CliLogin | undefined>;
  /** All its accounts for a host, if it can have several. This may contact the host. */
  readonly accounts?: (host: string) => Promise<string[]>;
}

/** gh and glab would give a token in one of these to any host that is asked for. */
export const TOKEN_VARIABLES = [
  ...['GH_TOKEN', 'GITHUB_TOKEN', 'GH_ENTERPRISE_TOKEN', 'GITHUB_ENTERPRISE_TOKEN'],
  ...['GITLAB_TOKEN', 'GITLAB_ACCESS_TOKEN', 'OAUTH_TOKEN', 'CI_JOB_TOKEN'],
];

/** glab takes USER for its account. */
const UNSET = [...TOKEN_VARIABLES, 'USER', 'GIT_DIR', 'GIT_WORK_TREE'];

/** It runs outside the repository, since glab reads settings from one. Only a tool that is missing is an error here. */
async function run(name: CliName, args: readonly string[], input?: string): Promise<Outcome> {
  const env = {
    ...Object.fromEntries(UNSET.map((variable) => [variable, undefined])),
    GH_NO_UPDATE_NOTIFIER: '1',
    GLAB_CHECK_UPDATE: 'false',
  };
  const folder = dirname(process.execPath);
  const outcome = await runUnattended({ title: name, command: name, args, input, env, folder });
  if (outcome.error?.problem?.reason === 'helper-missing') throw outcome.error;
  return outcome;
}

async function lineFrom(name: CliName, ...args: string[]): Promise<string | undefined> {
  const { stdout, error } = await run(name, args);
  return (!error && stdout.toString().trim()) || undefined;
}

function objectIn(text: string | undefined): Record<string, unknown> {
  const value = unlessItFails((): unknown => JSON.parse(text ?? ''));
  return isObject(value) ? value : {};
}

const gh: ForgeCli = {
  signInCommand: (host) => ['gh', 'auth', 'login', '--hostname', ghHost(host)],
  async login(host, username) {
    const active = await lineFrom('gh', 'config', 'get', `--host=${ghHost(host)}`, 'user');
    if (active === undefined) return undefined;
    const isActive = username === undefined || isStandIn(username) || isSameName(username, active);
    // A gh before 2.40 has one account, and no --user.
    const user = isActive ? [] : [`--user=${username}`];
    const password = await lineFrom('gh', 'auth', 'token', `--hostname=${ghHost(host)}`, ...user);
    const account = isActive ? active : username;
    return password === undefined
      ? undefined
      : { account, fields: { username: account, password }, isRenewed: password.startsWith('ghu_') };
  },
  async accounts(host) {
    const { hosts } = objectIn(
      await lineFrom('gh', 'auth', 'status', '--json=hosts', `--hostname=${ghHost(host)}`),
    );
    const listed = isObject(hosts) ? hosts[ghHost(host)] : undefined;
    return (Array.isArray(listed) ? (listed as unknown[]) : []).flatMap((one) =>
      isObject(one) && typeof one.login === 'string' ? one.login : [],
    );
  },
};

function ghHost(host: string): string {
  return host === 'gist.github.com' ? 'github.com' : host;
}

function isSameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** For a browser sign-in it prints the refresh token too. That is dropped, since using it would sign glab out. */
async function askGlab(host: string): Promise<Request> {
  const input = requestText({ protocol: 'https', host });
  const { stdout, stderr, error } = await run('glab', ['auth', 'git-credential', 'get'], input);
  if (error && /refresh/i.test(stderr))
    throw failureOf('glab', 'helper-failed', 'could not refresh its token');
  return error ? {} : readRequest([stdout]).catch(() => ({}));
}

const glab: ForgeCli = {
  signInCommand: (host) => ['glab', 'auth', 'login', '--hostname', host],
  async login(host, username) {
    const [account, own, anyHost] = await Promise.all([
      lineFrom('glab', 'config', 'get', 'user', `--host=${host}`),
      askGlab(host),
      // A token at the top of glab's config is given for every host, so nothing says that it is this one's.
      askGlab('any.invalid'),
    ]);
    const { password, password_expiry_utc, oauth_refresh_token } = own;
    const isOther =
      username !== undefined && !isStandIn(username) && !isSameName(username, account ?? username);
    if (!password || password === anyHost.password || isOther) return undefined;
    return {
      account,
      fields: definedFields({ username: own.username || 'oauth2', password, password_expiry_utc }),
      isRenewed: (password_expiry_utc ?? oauth_refresh_token) !== undefined,
    };
  },
};

export const AZURE_HOSTS = /^(dev\.azure\.com|[^.]+\.visualstudio\.com)$/;
/** Entra's id for Azure DevOps. */
export const AZURE_RESOURCE = '499b84ac-1321-427f-aa17-267ca6975798';

/** The server names its tenant in a WWW-Authenticate header. It has no say in the host that is signed in to. */
export function tenantIn(challenges: readonly string[] = []): string | undefined {
  const named =
    /authorization_uri="?https:\/\/login\.(?:microsoftonline\.com|windows\.net)\/(\w[\w.-]*)/.exec(
      challenges.join(),
    )?.[1];
  return named && /[^0-]/.test(named) ? named : undefined;
}

const az: ForgeCli = {
  signInCommand: () => ['az', 'login'],
  // Azure's clone URLs have the organisation in the user's place, so the username chooses nothing.
  async login(host, _, { wwwauth }) {
    if (!AZURE_HOSTS.test(host)) return undefined;
    const ask = (...more: string[]): Promise<string | undefined> =>
      lineFrom(
        'az',
        'account',
        'get-access-token',
        '--resource',
        AZURE_RESOURCE,
        '--output',
        'json',
        ...more,
      );
    const tenant = tenantIn(wwwauth);
    const { accessToken } = objectIn((tenant && (await ask('--tenant', tenant))) || (await ask()));
    if (typeof accessToken !== 'string')
      throw failureOf('az', 'helper-failed', 'gave no token for Azure DevOps');
    const { upn, unique_name } = jwtClaims(accessToken) ?? {};
    const account = [upn, unique_name].find((name) => typeof name === 'string');
    return {
      account,
      fields: withTokenExpiry({ username: account ?? 'az', password: accessToken }),
      isRenewed: true,
    };
  },
};

const CLIS: Record<CliName, ForgeCli> = { gh, glab, az };

export function signInCommand(name: CliName, host: string): string[] {
  return CLIS[name].signInCommand(host);
}

/** These tools got their tokens over https, so a request for plain http gets none, unless it stays on this machine. */
export async function loginFromCli(name: CliName, request: Request): Promise<CliLogin | undefined> {
  const { protocol, username } = request;
  const host = request.host?.toLowerCase().replace(/:443$/, '') ?? '';
  const isSafe =
    protocol === 'https' || (protocol === 'http' && /^(localhost|127(\.\d+){3})(:\d+)?$/.test(host));
  const login = isSafe && host ? await CLIS[name].login(host, username, request) : undefined;
  if (login && (entryProblem(login.fields) || !isTokenText(login.fields.password)))
    throw failureOf(name, 'helper-failed', 'gave something that is no token');
  return login;
}

/** The other accounts of a tool that is signed in to a host. */
export async function accountsInCli(name: CliName, host: string): Promise<string[]> {
  return (await CLIS[name].accounts?.(host).catch(() => undefined)) ?? [];
}

/** Why a tool cannot be asked at all. It contacts no server. */
export function failureOfCli(name: CliName): Promise<string | undefined> {
  return run(name, ['help']).then(() => undefined, messageOf);
}

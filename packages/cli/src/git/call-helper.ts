// Speaks git's credential protocol to another program.
import type { Entry } from '@git-credential-multi/core';
import {
  addressOf,
  formatKey,
  hasSecret,
  isExpired,
  type Request,
  siteOf,
  withTokenExpiry,
} from '@git-credential-multi/core/internal/entries';
import { managerRenews } from '@git-credential-multi/core/internal/formats';
import { definedFields, entryProblem, ProblemError } from '@git-credential-multi/core/internal/kit';
import { readRequest } from '@git-credential-multi/core/internal/request';
import { shellCommand } from './helper-lines';
import { helperTitle, isManager } from './known-helpers';
import { tryGit } from './run-git';
import { DEADLINE_SECONDS, failureOf, type Outcome, runUnattended } from './run-unattended';

function failure(value: string, reason: string, what: string): ProblemError {
  return failureOf(helperTitle({ value }), reason, what);
}

/**
 * Writes a request for another helper. It holds only the fields that identify the login, and any secret comes from
 * `login`, never from the request.
 */
export function requestText(
  { protocol, host, path, username, capability, wwwauth = [] }: Request,
  login?: Entry,
): string {
  const { password, authtype, credential, password_expiry_utc, oauth_refresh_token } = login ?? {};
  const secret = { password, authtype, credential, password_expiry_utc, oauth_refresh_token };
  const fields = definedFields({ protocol, host, path, username: login?.username ?? username, ...secret });
  const problem = entryProblem(fields);
  if (problem) throw new ProblemError('invalid', problem);
  return [
    ...((credential ?? capability?.includes('authtype')) ? ['capability[]=authtype'] : []),
    ...Object.entries(fields).map(([name, value]) => `${name}=${value}`),
    ...wwwauth.map((header) => `wwwauth[]=${header}`),
    '\n',
  ].join('\n');
}

function run(value: string, operation: string, input: string, deadlineSeconds: number): Promise<Outcome> {
  const title = helperTitle({ value });
  return runUnattended({ title, command: shellCommand(value), args: [operation], input, deadlineSeconds });
}

function siteKey({ protocol, host, path }: Request): string | undefined {
  const address = addressOf({ protocol, host, path });
  return address && formatKey(siteOf(address));
}

/** Asks a helper for a complete login. A token that the helper renews by itself is marked `ephemeral`. */
export async function getFromHelper(
  value: string,
  request: Request,
  deadlineSeconds = DEADLINE_SECONDS,
): Promise<Entry | undefined> {
  const { stdout, error } = await run(value, 'get', requestText(request), deadlineSeconds);
  const rubbish = (): ProblemError =>
    failure(value, 'helper-failed', "gave an answer that is not in git's protocol");
  const reply = await readRequest([stdout]).catch(() => Promise.reject(error ?? rubbish()));
  const { username = request.username, password, authtype, credential } = reply;
  const { ephemeral, password_expiry_utc, oauth_refresh_token } = reply;
  const secret = { password, authtype, credential, ephemeral, password_expiry_utc, oauth_refresh_token };
  const login = definedFields({ $kind: 'login', username, ...secret });
  // As in git, a complete answer counts whatever the exit code is.
  if (!hasSecret(login) || (credential ?? username) === undefined) return error && Promise.reject(error);
  if (entryProblem(login)) throw rubbish();
  if (siteKey({ ...request, ...reply }) !== siteKey(request))
    throw failure(value, 'other-host', 'gave an answer for another host');

  const dated = withTokenExpiry(login);
  if (!isManager({ value }) || !isManagersSignIn(request, login)) return dated;
  // Git Credential Manager renews an expired token only after a server has rejected it, so git has to send it.
  return { ...(isExpired(dated, Date.now()) ? login : dated), ephemeral: '1' };
}

/**
 * Whether Git Credential Manager renews this login. If the host has an OAuth app in git's config, any login counts,
 * since that app's tokens and usernames can take any form.
 */
export function isManagersSignIn(request: Request, login: Entry): boolean {
  return (
    managerRenews(request.host ?? '', login, Date.now()) ||
    !!tryGit(['config', '--get-urlmatch', 'credential.oauthClientId', siteKey(request) ?? ''])?.ok
  );
}

/** Tells a helper to save or erase a login. */
export async function sendToHelper(
  value: string,
  operation: 'store' | 'erase',
  request: Request,
  login: Entry,
): Promise<void> {
  const { error } = await run(value, operation, requestText(request, login), DEADLINE_SECONDS);
  if (error) throw error;
}

/** The login that git's helpers give for a request without a prompt, if any does. */
export async function askGit(request: Request): Promise<Entry | undefined> {
  try {
    const input = requestText({ ...request, capability: [] });
    const { stdout } = await runUnattended({ title: 'git', args: ['credential', 'fill'], input });
    const { username, password } = await readRequest([stdout]);
    return password === undefined ? undefined : definedFields({ username, password });
  } catch {
    return undefined;
  }
}

const savedLogins = new Map<string, Promise<Entry | undefined>>();

/** The saved password of a proxy or a client certificate. It is cached, since one sign-in makes several requests. */
export async function savedPassword(request: Request): Promise<string | undefined> {
  const login = savedLogins.get(JSON.stringify(request)) ?? askGit(request);
  savedLogins.set(JSON.stringify(request), login);
  return (await login)?.password;
}

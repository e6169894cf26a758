// Runs another program's credential helper as git would, but with a deadline and with nowhere to prompt.
import { type Entry, toBytes } from '@git-credential-multi/core';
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
import {
  definedFields,
  entryProblem,
  ProblemError,
  runProgram,
} from '@git-credential-multi/core/internal/kit';
import { readRequest } from '@git-credential-multi/core/internal/request';
import { shellCommand } from './helper-lines';
import { helperTitle, isManager } from './known-helpers';
import { tryGit, withoutPrivateKeys } from './run-git';

const DEADLINE_SECONDS = 10;

const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  SSH_ASKPASS_REQUIRE: 'never',
  // Git Credential Manager's gpg store insists on this variable.
  GPG_TTY: '/dev/null',
  GCM_INTERACTIVE: 'never',
  // Otherwise it contacts each host that it does not know, and writes what it finds into git's config.
  GCM_AUTODETECT_TIMEOUT: '0',
};

/** What git and Git Credential Manager say on stderr, which is only ever searched, since it can hold a secret. */
const NOT_INSTALLED = /is not a git command|while expanding alias/;
const WOULD_PROMPT = /interactivity has been disabled|prompts have been disabled/;
/** The shell's exit code for a program that it cannot find. */
const NOT_FOUND = 127;

function failure(value: string, reason: string, what: string): ProblemError {
  return new ProblemError('failed', `${helperTitle({ value })} ${what}`, { reason });
}

/** Of a request, a helper gets only what names the login. A secret comes from `login` alone. */
function requestText(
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

/** Gives what the helper printed, and the failure that its exit code stands for. */
async function run(
  value: string,
  operation: string,
  input: string,
  deadlineSeconds: number,
): Promise<{ stdout: Buffer; error?: Error }> {
  const settings = [
    'safe.bareRepository=explicit',
    'credential.interactive=false',
    // A git that the helper runs must not come back to us.
    'credential.helper=',
    // As an alias it runs in git's own shell and with git's PATH, on Windows too, and its exit code comes through.
    `alias.multi-helper=!${shellCommand(value)}`,
  ];
  const args = ['-C', process.cwd(), ...settings.flatMap((one) => ['-c', one]), 'multi-helper', operation];
  // Under WSL, only the variables that WSLENV names reach a Windows program.
  const WSLENV = [process.env.WSLENV ?? [], 'GCM_INTERACTIVE', 'GCM_AUTODETECT_TIMEOUT'].flat().join(':');
  const started = Date.now();
  const { code, stdout, stderr } = await runProgram('git', args, {
    input: toBytes(input),
    env: { ...withoutPrivateKeys(), ...NO_PROMPTS, WSLENV, LANGUAGE: 'en' },
    deadlineSeconds,
    // In a session of its own, a helper has no terminal to prompt on.
    survives: true,
    lingers: true,
    ifMissing: 'install it',
  }).catch(() => {
    throw Date.now() - started >= deadlineSeconds * 1000 - 100
      ? failure(value, 'helper-timeout', `gave no answer in ${deadlineSeconds} s`)
      : failure(value, 'helper-failed', 'crashed, or printed without end');
  });
  if (code === 0 || WOULD_PROMPT.test(stderr)) return { stdout };
  const isMissing = code === NOT_FOUND || NOT_INSTALLED.test(stderr);
  const error = isMissing
    ? failure(value, 'helper-missing', 'is not installed')
    : failure(value, 'helper-failed', `failed with exit code ${code}`);
  return { stdout, error };
}

function siteKey({ protocol, host, path }: Request): string | undefined {
  const address = addressOf({ protocol, host, path });
  return address && formatKey(siteOf(address));
}

/** The complete login that a helper has for a request. One that it renews by itself is `ephemeral`. */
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

/** Where an OAuth app is configured, a token can have any form and any user. */
export function isManagersSignIn(request: Request, login: Entry): boolean {
  return (
    managerRenews(request.host ?? '', login, Date.now()) ||
    !!tryGit(['config', '--get-urlmatch', 'credential.oauthClientId', siteKey(request) ?? ''])?.ok
  );
}

/** Has a helper save a login, or erase it. */
export async function sendToHelper(
  value: string,
  operation: 'store' | 'erase',
  request: Request,
  login: Entry,
): Promise<void> {
  const { error } = await run(value, operation, requestText(request, login), DEADLINE_SECONDS);
  if (error) throw error;
}

// Signs in at Gitea and Forgejo, whose API makes a token in exchange for the account's password. That spares the user a
// visit to the settings page. The password is sent to the server and is never saved.
import { hostname } from 'node:os';
import { displayUsername, entryName } from '@git-credential-multi/core/internal/entries';
import { InputError, isTokenText, printable, ProblemError } from '@git-credential-multi/core/internal/kit';
import { askUsername, keepToken } from './by-token';
import { FORGES } from './forges';
import { basicAuth, type Reply, send } from './http';
import type { Prompter } from './prompter';
import type { SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import { assertFound } from './site';
import type { Target } from './target';

interface Person {
  readonly username: string;
  readonly password: string;
  /** The one-time code of two-factor authentication. */
  readonly code?: string;
}

/**
 * Asks for the password. Returns undefined if the forge cannot make a token from one, or if the user would rather paste
 * a token.
 */
export async function offerPassword(
  target: Target,
  plan: SignInPlan,
  prompter: Prompter,
): Promise<SignedIn | undefined> {
  const { site, want } = plan;
  if (!FORGES[site.forge]?.passwordScopes || !prompter.ask || plan.unchecked) return undefined;
  assertFound(site);
  prompter.tell(
    `Sign in to ${site.url.host} with your password. It is used once, to make a token for git, and is not saved.`,
    'If you use single sign-on, or would rather paste a token, just press Enter.',
  );
  const username = want.username ?? (await prompter.ask('Username: ', 'shown')).trim();
  const password = username && (await prompter.ask(`Password for ${displayUsername(username)}: `, 'hidden'));
  return password ? withPassword(target, plan, { username, password }, prompter) : undefined;
}

/** Reads the password from stdin, for `--password-stdin`. A second line on stdin is the one-time code. */
export async function byPassword(target: Target, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const { site, want } = plan;
  if (!FORGES[site.forge]?.passwordScopes)
    throw new InputError(
      `only Gitea and Forgejo make a token from a password, and ${site.url.host} is neither`,
      {
        fixes: ['to give a token on stdin, pass --token'],
      },
    );
  const username =
    want.username ?? (await askUsername(prompter, '--password-stdin needs the name of the account'));
  const [password = '', code] = (
    await prompter.askToken(`Password for ${displayUsername(username)}: `)
  ).split(/\r?\n/);
  return withPassword(target, plan, { username, password, code: code?.trim() }, prompter);
}

async function withPassword(
  target: Target,
  plan: SignInPlan,
  person: Person,
  prompter: Prompter,
): Promise<SignedIn> {
  // People are used to typing a token where git asks for a password. A Gitea token is 40 hex digits.
  if (/^[0-9a-f]{40}$/.test(person.password)) return keepToken(target, plan, person.password);
  let reply = await createToken(plan, person);
  // The server answers 401 both to a wrong password and to a missing one-time code, so we have to ask the user.
  if (reply.status === 401 && !person.code && prompter.ask) {
    const prompt = 'One-time code (press Enter if you have no two-factor authentication): ';
    person = { ...person, code: (await prompter.ask(prompt, 'shown')).trim() };
    if (person.code) reply = await createToken(plan, person);
  }
  const { sha1: token, id, name } = reply.fields;
  if (!isTokenText(token)) throw refusal(plan, person, reply);

  // The person may have given an email address, and git should get the account's name.
  const naming = person.username.includes('@')
    ? { username: undefined, want: { ...plan.want, username: undefined } }
    : {};
  try {
    const signedIn = await keepToken(target, { ...plan, ...naming }, token, { account: person.username });
    prompter.tell(`Made the token "${String(name)}" on ${plan.site.url.host}.`);
    return signedIn;
  } catch (error) {
    // The new token was not saved, so delete it at the server instead of leaving it valid.
    await callTokens(plan, person, 'DELETE', `/${Number(id)}`).catch(() => undefined);
    throw error;
  }
}

/**
 * The token's name includes the time, because the server refuses a name that is already in use. We cannot try a second
 * name, since a one-time code may work for only one request.
 */
function createToken(plan: SignInPlan, person: Person): Promise<Reply> {
  const name = `git-credential-multi on ${hostname()}, ${new Date().toISOString()}`;
  return callTokens(plan, person, 'POST', '', { name, scopes: FORGES[plan.site.forge]?.passwordScopes });
}

async function callTokens(
  { site }: SignInPlan,
  { username, password, code = '' }: Person,
  method: string,
  path: string,
  body?: object,
): Promise<Reply> {
  if (!/^[\w -]*$/.test(code))
    throw new InputError('nothing was saved: the one-time code has characters that no such code has', {
      fixes: ['try again with the code from your authenticator app'],
    });
  const headers = {
    authorization: basicAuth(username, password),
    'content-type': 'application/json',
    ...(code && { 'x-gitea-otp': code.replaceAll(' ', '') }),
  };
  // `likeGit` allows plain http here. Git itself would send a typed password to this server in the same way.
  const sending = { repository: site.url, headers, likeGit: true };
  let account = username;
  if (username.includes('@')) {
    const user = await send(`${site.base}/api/v1/user`, sending);
    if (typeof user.fields.login !== 'string') return user;
    account = user.fields.login;
  }
  const url = `${site.base}/api/v1/users/${encodeURIComponent(account)}/tokens${path}`;
  return send(url, { ...sending, method, body: body && JSON.stringify(body) });
}

function refusal(
  { site, url }: SignInPlan,
  { username, password }: Person,
  { status, fields }: Reply,
): ProblemError {
  const said =
    typeof fields.message === 'string' ? fields.message.replaceAll(password, '…').slice(0, 200) : '';
  const why =
    status === 401
      ? `turned down the password or the one-time code of ${displayUsername(username)}`
      : `made no token (${printable(said) || `status ${status}`})`;
  const run = ['multi', 'login', entryName(url), '--token'];
  return new ProblemError('denied', `nothing was saved, since ${site.url.host} ${why}`, {
    reason: 'password-rejected',
    fixes: [
      'try again',
      { say: 'if you sign in with single sign-on or a security key, run', run, onStore: true },
    ],
  });
}

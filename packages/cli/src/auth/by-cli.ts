// Signs in with an account that gh, glab or az is signed in to. A long-lived token is copied into the store. A token
// that the tool renews is not copied: the tool becomes a source, which git asks each time.
import { displayUsername, parseUrl, type Request } from '@git-credential-multi/core/internal/entries';
import { formatProblem, ProblemError, problemOf } from '@git-credential-multi/core/internal/kit';
import { accountsInCli, type CliLogin, loginFromCli, signInCommand } from '../git/forge-clis';
import type { CliName } from '../git/known-helpers';
import { keepToken } from './by-token';
import { askForge, testToken } from './check';
import { FORGES } from './forges';
import type { Prompter } from './prompter';
import { makeWayForSource, type SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import type { SignInTarget } from './target';

function requestOf({ url, site, want }: SignInPlan, username = want.username): Request {
  const { protocol, host } = parseUrl(url);
  return { protocol, host, username, wwwauth: site.challenges && [...site.challenges] };
}

/** Takes the login of the tool `name`, as `--from` does. `account` is set if the user chose one from a list. */
export async function byCli(
  target: SignInTarget,
  plan: SignInPlan,
  name: CliName,
  account?: string,
): Promise<SignedIn> {
  const request = requestOf(plan, account);
  const fixes = [{ say: `to sign in with ${name}, run`, run: signInCommand(name, plan.site.url.host) }];
  const login = await loginFromCli(name, request).catch((error: unknown) => {
    const { message, reason } = problemOf(error);
    throw new ProblemError('failed', message, { reason, fixes: reason === 'helper-failed' ? fixes : [] });
  });
  if (login) return keepLogin(target, plan, name, login);
  const as = request.username === undefined ? '' : ` as ${displayUsername(request.username)}`;
  throw new ProblemError('not-found', `${name} is not signed in to ${plan.site.url.origin}${as}`, {
    reason: 'not-signed-in',
    fixes,
  });
}

/** Offers the accounts of the forge's tool. Returns undefined if it has none that works, or if the user declines. */
export async function offerCli(
  target: SignInTarget,
  plan: SignInPlan,
  prompter: Prompter,
): Promise<SignedIn | undefined> {
  const { site, want } = plan;
  const name = FORGES[site.forge]?.cli;
  // Errors are not reported, because most people simply do not have the tool installed.
  const active = name && prompter.ask && (await loginFromCli(name, requestOf(plan)).catch(() => undefined));
  if (!active) return undefined;
  const others = want.username === undefined ? await accountsInCli(name, site.url.host) : [];
  const accounts = [...new Set([active.account, ...others])];
  const place = await chooseAmong(accounts, `${name} is signed in to ${site.url.host}`, prompter);
  if (place === undefined) return undefined;
  const signingIn = place
    ? byCli(target, plan, name, accounts[place])
    : keepLogin(target, plan, name, active);
  return signingIn.catch((error: unknown) => {
    const problem = problemOf(error);
    if (problem.reason !== 'token-rejected') throw error;
    prompter.tell(`The token of ${name} does not work: ${formatProblem({ ...problem, fixes: [] })}.`);
    return undefined;
  });
}

async function chooseAmong(
  accounts: readonly (string | undefined)[],
  lead: string,
  prompter: Prompter,
): Promise<number | undefined> {
  const names = accounts.map((account) => displayUsername(account ?? ''));
  if (names.length > 1)
    prompter.tell(`${lead} with these accounts:`, ...names.map((name, at) => `  ${at + 1}. ${name}`));
  const question =
    names.length > 1
      ? 'Which should git use? Type its number (Enter takes 1), or n for another way: '
      : `${lead}${names[0] && ` as ${names[0]}`}. Should git use that account? [Y/n] `;
  for (;;) {
    const reply = (await prompter.ask?.(question, 'shown'))?.trim() ?? 'n';
    if (/^no?$/i.test(reply)) return undefined;
    const place = /^(y|yes|)$/i.test(reply)
      ? 0
      : names.findIndex((name, at) => [name, `${at + 1}`].includes(reply));
    if (place >= 0) return place;
  }
}

async function keepLogin(
  target: SignInTarget,
  plan: SignInPlan,
  name: CliName,
  login: CliLogin,
): Promise<SignedIn> {
  const { account, fields } = login;
  const { username: fixedUser, password: token = '' } = fields;
  if (!login.isRenewed) return keepToken(target, plan, token, { account, isShared: true });

  const api = plan.unchecked ? undefined : await askForge(plan.site, token, 'oauth');
  const { doubt, ...tested } = await testToken(plan, { token, account, fixedUser, api });
  if (doubt) throw new ProblemError('denied', doubt.message, doubt);
  await target.addSource(plan.url, name, requestOf(plan, fixedUser));
  const { key, notes } = await makeWayForSource(target, plan, account);
  const as = account === undefined ? '' : ` as ${displayUsername(account)}`;
  return {
    key,
    entry: { $kind: 'login', ...fields },
    source: name,
    checked: tested.checked,
    summary: `Git now signs in to ${plan.site.url.host}${as}, and asks ${name} for the token each time.`,
    notes: [...tested.notes, ...notes],
  };
}

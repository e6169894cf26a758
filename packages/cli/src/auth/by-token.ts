// Signs in with a token: one that the person pastes, or one that another way has got.
import { InputError, isTokenText } from '@git-credential-multi/core/internal/kit';
import { askForge, testToken } from './check';
import { FORGES } from './forges';
import { openBrowser, type Prompter } from './prompter';
import { saveSignIn, type SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import { assertFound } from './site';
import type { Target } from './target';

/** The server has just taken the token, so an expiry this near is a mistake. GitHub has sent the present time. */
const LEAST_LIFE_MS = 10 * 60_000;

export async function askUsername(prompter: Prompter, why: string): Promise<string> {
  const name = (await prompter.ask?.('Username: ', 'shown'))?.trim();
  if (!name) throw new InputError(why, { fixes: ['pass --username'] });
  return name;
}

export async function byToken(target: Target, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const { site, want } = plan;
  const forge = FORGES[site.forge];
  const username =
    want.username ??
    (forge ? undefined : await askUsername(prompter, 'this server does not say whose a token is'));
  // Without a terminal the token is in a pipe, so no page is needed.
  if (forge && prompter.ask) {
    assertFound(site);
    const page = new URL(forge.tokenPage(site));
    prompter.tell(
      `Make a token on ${forge.title}${forge.tokenChoices ? `, and ${forge.tokenChoices}` : ''}:`,
      `  ${page.href}`,
      ...(forge.otherTokenPage?.(site) ?? []),
    );
    openBrowser(page, prompter);
  }
  // No token starts or ends with a space, and a copy from a page often does.
  const token = (await prompter.askToken(`Token for ${site.url.host}: `)).trim();
  if (!token) throw new InputError('nothing was saved: the token is empty');
  if (!isTokenText(token))
    throw new InputError(
      'nothing was saved: the token holds a space, a line break or a letter that no token has',
      { fixes: ['copy it again'] },
    );
  return keepToken(target, { ...plan, want: { ...want, username } }, token);
}

/** Where a token is from, if not from the person. */
interface Origin {
  readonly account?: string;
  /** Another program uses it too, so `multi logout` must not revoke it. */
  readonly isShared?: boolean;
}

/** Tests a token, and saves it. */
export async function keepToken(
  target: Target,
  plan: SignInPlan,
  token: string,
  origin: Origin = {},
): Promise<SignedIn> {
  const { site } = plan;
  const forge = FORGES[site.forge];
  const info = plan.unchecked ? undefined : await askForge(site, token, 'token');
  const { account = origin.account, expires = 0, lacks } = (info !== 'rejected' && info) || {};
  const fixedUser = forge?.tokenUsername?.(token);
  const tested = await testToken(plan, { token, account, fixedUser, api: info });
  return saveSignIn(target, plan, {
    ...tested,
    account,
    fields: {
      username: fixedUser,
      password: token,
      password_expiry_utc:
        expires > Date.now() + LEAST_LIFE_MS ? String(Math.floor(expires / 1000)) : undefined,
      $revokeEndpoint: typeof info === 'object' && !origin.isShared ? forge?.tokenRevoke?.(site) : undefined,
    },
    notes: lacks ? [{ message: `the token lacks the scope ${lacks}, which a push needs` }] : tested.notes,
  });
}

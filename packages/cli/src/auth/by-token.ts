// Signs in with a token that the user pastes. The other ways to sign in use `keepToken` to test and save their tokens.
import { InputError, isTokenText } from '@git-credential-multi/core/internal/kit';
import { askForge, testToken } from './check';
import { FORGES } from './forges';
import { openBrowser, type Prompter } from './prompter';
import { saveSignIn, type SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import { assertFound } from './site';
import type { Target } from './target';

/**
 * An expiry nearer than this is ignored as a mistake, since the server has just accepted the token. GitHub has been
 * seen to send the current time as the expiry.
 */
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
    (forge ? undefined : await askUsername(prompter, `${site.url.host} needs a username with the token`));
  // Without a terminal the token comes through a pipe, so there is no need to open the forge's token page.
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
  // Text copied from a web page often has spaces around it, and no real token does.
  const token = (await prompter.askToken(`Token for ${site.url.host}: `)).trim();
  if (!token) throw new InputError('nothing was saved: the token is empty');
  if (!isTokenText(token))
    throw new InputError(
      'nothing was saved: the token holds a space, a line break or another character that no token has',
      { fixes: ['copy it again'] },
    );
  return keepToken(target, { ...plan, want: { ...want, username } }, token);
}

/** What is known about a token that the user did not paste. */
interface Origin {
  readonly account?: string;
  /** Another program uses the same token, so `multi logout` must not revoke it. */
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
    notes: lacks
      ? [
          {
            message: `the token lacks the scope ${lacks}, which a push needs`,
            fixes: ['to push, sign in again with a token that has that scope'],
          },
        ]
      : tested.notes,
  });
}

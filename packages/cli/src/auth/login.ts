// Signs a person in, by a token or by OAuth, and saves the login.
import type { SignInFields } from '@git-credential-multi/core/internal/entries';
import { InputError, ProblemError } from '@git-credential-multi/core/internal/kit';
import { byBrowser } from './browser-flow';
import { askForge, askRepository } from './check';
import { byDeviceCode } from './device-flow';
import { FORGES } from './forges';
import { send } from './http';
import { accountIn, BAD_TOKEN, fieldsOf, type Tokens } from './oauth';
import { appFor, type OAuthApp } from './oauth-app';
import { ANY_USER } from './placement';
import { hasBrowser, openBrowser, type Prompter } from './prompter';
import { saveSignIn, type SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import type { Target } from './target';

export { planSignIn } from './sign-in-plan';

export async function signIn(target: Target, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const { settings, site, way, want } = plan;
  if (way === 'token' || (!way && !settings.clientId)) return byToken(target, plan, prompter);
  if (!settings.clientId) {
    const { title, register } = FORGES[site.forge] ?? {};
    throw new InputError("OAuth needs an app's --client-id", {
      fixes: register ? [`to get one from ${title}: ${register}`] : [],
    });
  }
  const app = await appFor(site, settings, want.username);
  const finish = (tokens: Tokens): Promise<SignedIn> => keepTokens(target, plan, app, tokens);
  return flowFor(plan, app) === 'device'
    ? finish(await byDeviceCode(app, prompter))
    : byBrowser(app, prompter, finish);
}

function flowFor(
  { way, settings: { modes = 'all' }, site }: SignInPlan,
  app: OAuthApp,
): 'browser' | 'device' {
  const allowed = (flow: string): boolean =>
    way ? way === flow : new RegExp(`all|${flow}`, 'i').test(modes);
  const browser = allowed('browser') && app.server.authorization_endpoint && !app.lacksSecret;
  const device = allowed('device') && app.server.device_authorization_endpoint;
  if (browser && (!device || hasBrowser())) return 'browser';
  if (device) return 'device';
  if (!allowed('browser'))
    throw new InputError(`${site.url.host} has no sign-in by device code`, {
      fixes: ['use the browser, with --browser'],
    });
  throw app.lacksSecret
    ? new InputError(`at ${site.url.host} the browser's way needs the app's secret`, {
        fixes: ['pass --client-secret-stdin'],
      })
    : new InputError(`no authorize endpoint is set for ${site.url.host}`, {
        fixes: [`set credential.${site.url.origin}.oauthAuthorizeEndpoint`],
      });
}

async function keepTokens(
  target: Target,
  plan: SignInPlan,
  app: OAuthApp,
  tokens: Tokens,
): Promise<SignedIn> {
  const { access } = tokens;
  if (access === undefined) throw new ProblemError('unreachable', BAD_TOKEN);
  const { userinfo_endpoint, token_endpoint, revocation_endpoint } = app.server;
  const userInfo = async (url: string): Promise<string | undefined> =>
    accountIn((await send(url, { headers: { authorization: `Bearer ${access}` } })).fields);
  // The name is a label, and the tokens are good without it.
  const named = await (
    userinfo_endpoint
      ? userInfo(userinfo_endpoint)
      : askForge(plan.site, access, 'oauth').then((info) => info?.account)
  ).catch(() => undefined);
  const client: SignInFields = {
    $client: app.id,
    $clientSecret: app.secret,
    $clientAuth: app.secret && app.basic ? 'basic' : undefined,
    $scopes: plan.settings.scopes,
    $issuer: plan.settings.issuer,
    $tokenEndpoint: token_endpoint,
    $revokeEndpoint: revocation_endpoint,
  };
  const lasts = tokens.refresh !== undefined || tokens.expiry === undefined;
  return saveSignIn(target, plan, {
    account: named ?? tokens.account,
    fields: { username: app.username, ...fieldsOf(tokens), ...client },
    checked: true,
    notes: lasts
      ? []
      : [
          {
            message:
              'the server gave no refresh token, so you will have to sign in again when this one expires',
          },
        ],
  });
}

async function byToken(target: Target, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const { site, want } = plan;
  const forge = FORGES[site.forge];
  const user = want.username ?? (forge ? undefined : await prompter.askUsername());
  if (forge && !plan.piped) {
    const page = new URL(forge.tokenPage(site));
    prompter.tell(
      `Make a token on ${forge.title}${forge.tokenChoices ? `, and ${forge.tokenChoices}` : ''}:`,
      `  ${page.href}`,
    );
    openBrowser(page);
  }
  // No token starts or ends with a space, and a copy from a page often does.
  const token = (await prompter.askToken(`Token for ${site.url.host}: `)).trim();
  if (!token) throw new InputError('nothing was saved: the token is empty');
  if (!/^[!-~]+$/.test(token))
    throw new InputError(
      'nothing was saved: the token holds a space, a line break or a letter that no token has',
      { fixes: ['copy it again'] },
    );
  const info = plan.unchecked ? undefined : await askForge(site, token, 'token');
  const fixedUser = forge?.tokenUsername?.(token);
  const username = plan.username ?? fixedUser ?? user ?? info?.account ?? ANY_USER;
  const checked = !!info || (!plan.unchecked && (await askRepository(site, username, token)));
  return saveSignIn(
    target,
    { ...plan, want: { ...want, username: user } },
    {
      account: info?.account,
      fields: {
        username: fixedUser,
        password: token,
        password_expiry_utc: info?.expires ? String(Math.floor(info.expires / 1000)) : undefined,
        $revokeEndpoint: info && forge?.tokenRevoke?.(site),
      },
      checked,
      notes: [
        ...(checked || plan.unchecked
          ? []
          : [
              `the token was not checked, since only a private repository's URL lets ${site.url.host} be asked`,
            ]),
        ...(info?.lacks ? [`the token lacks the scope ${info.lacks}, which a push needs`] : []),
      ].map((message) => ({ message })),
    },
  );
}

// Signs in through an OAuth app, in the browser or with a device code.
import type { SignInFields } from '@git-credential-multi/core/internal/entries';
import {
  explaining,
  InputError,
  isProblemError,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { byBrowser } from './browser-flow';
import { askForge, type Tested, testToken } from './check';
import { byDeviceCode } from './device-flow';
import type { TokenInfo } from './forges';
import { send } from './http';
import { accountIn, BAD_TOKEN, fieldsOf, type Tokens } from './oauth';
import { appFor, type OAuthApp } from './oauth-app';
import { hasBrowser, type Prompter } from './prompter';
import { saveSignIn, type SignedIn } from './save-sign-in';
import type { SignInPlan } from './sign-in-plan';
import type { Target } from './target';

export async function byOAuth(target: Target, plan: SignInPlan, prompter: Prompter): Promise<SignedIn> {
  const app = await appFor(plan.site, plan.settings, plan.want.username);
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
      fixes: ['to sign in with a browser instead, pass --browser'],
    });
  throw app.lacksSecret
    ? new InputError(`a browser sign-in at ${site.url.host} needs the OAuth app's secret`, {
        fixes: ['pass --client-secret-stdin'],
      })
    : new InputError(`no authorize endpoint is set for ${site.url.host}`, {
        fixes: [`set credential.${site.url.origin}.oauthAuthorizeEndpoint in git's config`],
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
  const userInfo = async (url: string): Promise<TokenInfo> => {
    const headers = { authorization: `Bearer ${access}` };
    return { account: accountIn((await send(url, { repository: plan.site.url, headers })).fields) };
  };
  // The account's name is only a label. If the server does not tell it, the tokens are still worth saving.
  const info = await (
    userinfo_endpoint ? userInfo(userinfo_endpoint) : askForge(plan.site, access, 'oauth')
  ).catch(() => undefined);
  const account = (typeof info === 'object' ? info.account : undefined) ?? tokens.account;
  // Some forges accept an OAuth token only with a fixed username, which then overrides --username.
  const placed = app.username === undefined ? plan : { ...plan, username: undefined };
  const tested = await testToken(placed, {
    token: access,
    account,
    fixedUser: app.username,
    api: { account },
  }).catch((error: unknown): Tested => {
    // The sign-in is saved untested if the server is unreachable or the access token has already expired, because
    // neither shows that the sign-in is bad.
    const hasRunOut = (tokens.expiry ?? Infinity) * 1000 <= Date.now() + 1000;
    if (!isProblemError(error, 'unreachable') && !hasRunOut) throw error;
    return {
      checked: true,
      notes: hasRunOut ? [] : [explaining('the repository was not tested', problemOf(error))],
    };
  });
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
  const ending = 'the server gave no refresh token, so you will have to sign in again when the token expires';
  return saveSignIn(target, placed, {
    ...tested,
    account,
    fields: { username: app.username, ...fieldsOf(tokens), ...client },
    notes: [...tested.notes, ...(lasts ? [] : [{ message: ending }])],
  });
}

// The app and its endpoints: from settings, else the forge's preset, else discovery.
import { looksLikeToken } from '@git-credential-multi/core/internal/entries';
import { InputError, isTrue } from '@git-credential-multi/core/internal/kit';
import * as oauth from 'oauth4webapi';
import { FORGES, type Site } from './forges';
import { safeUrl, send } from './http';
import type { Client } from './oauth';
import type { Settings } from './settings';
import { assertFound, basesOf } from './site';

export interface OAuthApp extends Client {
  readonly scopes: string;
  readonly redirect: string;
  /** More for the URL that the browser opens. */
  readonly parameters: Readonly<Record<string, string>>;
  /** Only discovery tells whom a callback's `iss` must name. */
  readonly discovered: boolean;
  /** The user that git must name beside the token. */
  readonly username?: string;
  /** The browser's way would fail for want of a secret. */
  readonly lacksSecret: boolean;
  /** Where a person takes back what they allowed an app. */
  readonly grantsPage?: string;
}

const USUAL_SCOPES = ['openid', 'profile', 'offline_access'];

export async function appFor(site: Site, settings: Settings, account: string | undefined): Promise<OAuthApp> {
  const { clientId: id = '', clientSecret: secret, issuer } = settings;
  const preset = issuer ? undefined : FORGES[site.forge]?.oauth(site);
  if (preset && !(settings.token && (settings.authorize ?? settings.device))) assertFound(site);
  const found = preset || (settings.token && !issuer) ? undefined : await discover(site, issuer);
  const endpoint = (what: string, ...choices: (string | undefined)[]): string | undefined => {
    const chosen = choices.find(Boolean);
    const whole =
      chosen && URL.canParse(chosen, site.url.origin) ? new URL(chosen, site.url.origin).href : chosen;
    return whole && safeUrl(whole, `the ${what} endpoint for ${site.url.host}`).href;
  };
  const usualToken = preset?.token ?? found?.token_endpoint;
  const token_endpoint = endpoint('token', settings.token, usualToken);
  const revoke = (secret && preset?.revokeGrant?.(id)) || (preset?.revoke ?? found?.revocation_endpoint);
  const server = {
    ...found,
    issuer: found?.issuer ?? site.base,
    authorization_endpoint: endpoint(
      'authorize',
      settings.authorize,
      preset?.authorize,
      found?.authorization_endpoint,
    ),
    device_authorization_endpoint: endpoint(
      'device',
      settings.device,
      preset?.device,
      found?.device_authorization_endpoint,
    ),
    token_endpoint,
    // Another server's tokens must not go to this one.
    revocation_endpoint:
      token_endpoint === endpoint('token', usualToken) ? endpoint('revocation', revoke) : undefined,
  };

  const offered = USUAL_SCOPES.filter((scope) => found?.scopes_supported?.includes(scope));
  const scopes = settings.scopes ?? preset?.scopes ?? offered.join(' ');
  // The standard has every server take the header, and makes that an app's default.
  const methods = found?.token_endpoint_auth_methods_supported ?? ['client_secret_basic'];
  const takesHeader = preset ? preset.secret === 'basic' : methods.includes('client_secret_basic');
  return {
    id,
    secret,
    basic: settings.basic === undefined ? takesHeader : isTrue(settings.basic),
    isGuess: settings.basic === undefined && !preset,
    repository: site.url,
    grantsPage: preset?.grantsPage,
    server,
    scopes,
    redirect: settings.redirect ?? preset?.redirect ?? 'http://127.0.0.1/',
    parameters: {
      // Some servers insist on one. The ID token is only a label here, so nothing checks it.
      ...(scopes.split(' ').includes('openid') && { nonce: oauth.generateRandomNonce() }),
      // OpenID Connect gives no refresh token without it.
      ...(!preset && scopes.split(' ').includes('offline_access') && { prompt: 'consent' }),
      ...(account && !looksLikeToken(account) && preset?.hint && { [preset.hint]: account }),
    },
    discovered: found !== undefined,
    username: settings.username ?? preset?.username,
    lacksSecret: preset?.secret !== undefined && !secret,
  };
}

async function metadataOf(
  issuer: URL,
  algorithm: 'oidc' | 'oauth2',
  repository: URL,
): Promise<oauth.AuthorizationServer | undefined> {
  const response = await oauth.discoveryRequest(issuer, {
    algorithm,
    [oauth.allowInsecureRequests]: true,
    [oauth.customFetch]: async (url) => {
      const { status, fields } = await send(url, { repository });
      return Response.json(status === 200 ? fields : {});
    },
  });
  // It refuses a document that speaks for another issuer.
  return oauth.processDiscoveryResponse(issuer, response).catch(() => undefined);
}

async function discover({ url }: Site, given: string | undefined): Promise<oauth.AuthorizationServer> {
  for (const base of given ? [given] : basesOf(url)) {
    const issuer = safeUrl(base, given ? 'the issuer' : url.origin);
    const found = (await metadataOf(issuer, 'oidc', url)) ?? (await metadataOf(issuer, 'oauth2', url));
    if (!found?.token_endpoint) continue;
    // Or a git server could have you sign in at another service, and be sent that one's token.
    const elsewhere = Object.entries(found).some(
      ([name, value]) =>
        /^(authorization|device_authorization|token|revocation|userinfo)_endpoint$/.test(name) &&
        !(typeof value === 'string' && value.startsWith(`${issuer.origin}/`)),
    );
    if (given || !elsewhere) return found;
    throw new InputError(`${url.host} names a sign-in server on another host`, {
      fixes: [`if you trust it, pass --issuer ${base}`],
    });
  }
  throw given
    ? new InputError(`${given} publishes no OAuth endpoints under that name`, {
        fixes: ["check the issuer's URL"],
      })
    : new InputError(`${url.host} is no forge that is known, and publishes no OAuth endpoints`, {
        fixes: ['pass --issuer URL or --forge NAME'],
      });
}

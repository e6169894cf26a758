// Finds an OAuth app's endpoints: first in the user's settings, then in the forge's preset, then by discovery.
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
  /** Extra query parameters for the URL that the browser opens. */
  readonly parameters: Readonly<Record<string, string>>;
  /** The endpoints came from discovery. Only then do we know the issuer, and can check a callback's `iss`. */
  readonly discovered: boolean;
  /** The fixed username that git must send with the token. */
  readonly username?: string;
  /** A browser sign-in at this forge needs the app's secret, and none was given. */
  readonly lacksSecret: boolean;
  /** The page on which a user revokes the permissions that they gave an app. */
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
    // If the settings name another token endpoint, its tokens must not be sent to the usual revocation endpoint.
    revocation_endpoint:
      token_endpoint === endpoint('token', usualToken) ? endpoint('revocation', revoke) : undefined,
  };

  const offered = USUAL_SCOPES.filter((scope) => found?.scopes_supported?.includes(scope));
  const scopes = settings.scopes ?? preset?.scopes ?? offered.join(' ');
  // By the OAuth standard, every server accepts the secret in the Authorization header, and that is the default.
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
      // Some servers require a nonce. We never check it, because the ID token only supplies the account's label.
      ...(scopes.split(' ').includes('openid') && { nonce: oauth.generateRandomNonce() }),
      // OpenID Connect gives no refresh token without prompt=consent.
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
  // The library rejects a discovery document that names another issuer.
  return oauth.processDiscoveryResponse(issuer, response).catch(() => undefined);
}

async function discover({ url }: Site, given: string | undefined): Promise<oauth.AuthorizationServer> {
  for (const base of given ? [given] : basesOf(url)) {
    const issuer = safeUrl(base, given ? 'the issuer' : url.origin);
    const found = (await metadataOf(issuer, 'oidc', url)) ?? (await metadataOf(issuer, 'oauth2', url));
    if (!found?.token_endpoint) continue;
    // Every endpoint must be on the issuer's host, unless the user named the issuer. Otherwise a git server could make
    // the user sign in at another service, and then receive that service's token from git.
    const elsewhere = Object.entries(found).some(
      ([name, value]) =>
        /^(authorization|device_authorization|token|revocation|userinfo)_endpoint$/.test(name) &&
        !(typeof value === 'string' && value.startsWith(`${issuer.origin}/`)),
    );
    if (given || !elsewhere) return found;
    throw new InputError(`${url.host} names a sign-in server on another host`, {
      fixes: [`if you trust that server, pass --issuer ${base}`],
    });
  }
  throw given
    ? new InputError(`${given} publishes no OAuth endpoints, or names another issuer in them`, {
        fixes: ["check the issuer's URL"],
      })
    : new InputError(`${url.host} was not recognised as a forge, and publishes no OAuth endpoints`, {
        fixes: ['name its sign-in server with --issuer URL', 'name its software with --forge NAME'],
      });
}

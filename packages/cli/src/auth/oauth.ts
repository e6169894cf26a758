// The calls to an authorization server, by oauth4webapi. Forges bend the standard, so their replies are put right
// before the library reads them. Its errors carry tokens, and never leave this file.
import type { Entry } from '@git-credential-multi/core';
import {
  definedFields,
  isObject,
  isProblemError,
  ProblemError,
  valueProblem,
} from '@git-credential-multi/core/internal/kit';
import * as oauth from 'oauth4webapi';
import { basicAuth, type Reply, send } from './http';

/** An app at an authorization server. */
export interface Client {
  readonly id: string;
  readonly secret?: string;
  /** The secret goes in the Authorization header, and not in the body. */
  readonly basic?: boolean;
  readonly server: oauth.AuthorizationServer;
}

export interface Tokens {
  /** None, if git could not carry the one that came. */
  readonly access?: string;
  readonly refresh?: string;
  /** Unix seconds. */
  readonly expiry?: number;
  readonly issued: number;
  /** The account that an ID token names. It is only a label, so the token is not checked. */
  readonly account?: string;
}

/** The server said no. `error` is its own word for why, such as `invalid_grant`, and `description` its own sentence. */
export class Refusal extends ProblemError {
  constructor(
    host: string,
    readonly error: string,
    readonly description = '',
    readonly interval?: number,
  ) {
    const what = /^(access_denied|authorization_declined)$/.test(error)
      ? `the sign-in was denied at ${host}`
      : `${host} refused with ${error}`;
    const fixes = /^(invalid_client|incorrect_client_credentials)$/.test(error)
      ? ["check the app's id and secret"]
      : [];
    super('denied', what + (description ? ` (${description})` : ''), { reason: 'refused', fixes });
  }
}

export const BAD_TOKEN = 'the server gave a token that git cannot carry, with a line break or the like';

const SECRET_PARAMETERS = ['code', 'code_verifier', 'device_code', 'refresh_token', 'token', 'client_secret'];

/** The server's words for a refusal, on one line, without any secret that it repeats. */
export function refusal(host: string, fields: Reply['fields'], secrets: readonly string[] = []): Refusal {
  const [error = '', description] = [fields.error, fields.error_description].map((part) =>
    secrets
      .filter(Boolean)
      .flatMap((secret) => [secret, encodeURIComponent(secret)])
      .reduce((text, secret) => text.replaceAll(secret, '…'), typeof part === 'string' ? part : '')
      .replace(/[\r\n].*/s, '')
      .slice(0, 200),
  );
  return new Refusal(host, error, description, Number(fields.interval) || undefined);
}

function claimsOf(idToken: unknown): Record<string, unknown> {
  try {
    const claims: unknown = JSON.parse(
      Buffer.from(String(idToken).split('.')[1] ?? '', 'base64url').toString(),
    );
    return isObject(claims) ? claims : {};
  } catch {
    return {};
  }
}

export function accountIn({ preferred_username, email, sub }: Reply['fields']): string | undefined {
  return [preferred_username, email, sub].find(
    (name): name is string => typeof name === 'string' && name !== '',
  );
}

function standardReply({ id_token, scope, ...fields }: Reply['fields']): object {
  const given = Object.entries(fields).filter(([, value]) => value !== null && value !== '');
  const seconds = (name: string): number | undefined =>
    Number(fields[name]) > 0 ? Number(fields[name]) : undefined;
  return {
    token_type: 'bearer',
    ...Object.fromEntries(given),
    expires_in: seconds('expires_in'),
    interval: seconds('interval'),
    // A clock that is wrong would fail the ID token, and with it the whole sign-in.
    account: accountIn(claimsOf(id_token)),
  };
}

type Options = oauth.HttpRequestOptions<'POST', URLSearchParams>;
type Parties = [oauth.AuthorizationServer, oauth.Client, oauth.ClientAuth];

function authOf({ id, secret, basic }: Client): oauth.ClientAuth {
  if (!secret) return oauth.None();
  if (!basic) return oauth.ClientSecretPost(secret);
  // The library also encodes - and _, which few servers decode.
  return (_server, _client, _body, headers) =>
    headers.set('authorization', basicAuth(encodeURIComponent(id), encodeURIComponent(secret)));
}

async function call<T>(
  client: Client,
  request: (parties: Parties, options: Options) => Promise<Response>,
  read: (server: Parties[0], client: Parties[1], response: Response) => Promise<T>,
): Promise<T> {
  let host = 'the server';
  const options: Options = {
    // `send` decides where plain http will do.
    [oauth.allowInsecureRequests]: true,
    async [oauth.customFetch](url, { method, headers, body }) {
      host = new URL(url).host;
      const { status, fields } = await send(url, { method, headers, body: String(body) });
      const secrets = [client.secret ?? '', ...SECRET_PARAMETERS.flatMap((name) => body.getAll(name))];
      // GitHub refuses with a 200. A server in trouble has not judged the request.
      if (fields.error && status < 500 && status !== 429) throw refusal(host, fields, secrets);
      if (status === 200) return Response.json(standardReply(fields));
      const what = status >= 300 && status < 400 ? 'a redirect, which is not followed' : `status ${status}`;
      throw new ProblemError('unreachable', `${host} answered with ${what}`, {
        fixes: ['try again later, or check the endpoint'],
      });
    },
  };
  const parties: Parties = [client.server, { client_id: client.id }, authOf(client)];
  try {
    return await read(parties[0], parties[1], await request(parties, options));
  } catch (error) {
    if (isProblemError(error)) throw error;
    throw new ProblemError('unreachable', `the reply of ${host} is not that of an OAuth server`, {
      fixes: ['check the endpoint'],
    });
  }
}

async function tokensBy(
  client: Client,
  request: Parameters<typeof call>[1],
  read: typeof oauth.processDeviceCodeResponse,
): Promise<Tokens> {
  const issued = Date.now();
  const { access_token, refresh_token, expires_in, account } = await call(client, request, read);
  const fits = /^[!-~]+$/.test(access_token) && !valueProblem('credential', access_token);
  return {
    access: fits ? access_token : undefined,
    refresh: refresh_token,
    expiry: expires_in && Math.floor(issued / 1000 + Math.min(expires_in, 2 ** 32)),
    issued,
    account: account as string | undefined,
  };
}

/** `callback` holds a code, and its state has been checked. */
export function redeemCode(
  client: Client,
  callback: URLSearchParams,
  redirect: string,
  verifier: string,
): Promise<Tokens> {
  return tokensBy(
    client,
    (parties, options) => {
      const code = new URLSearchParams({ code: callback.get('code') ?? '' });
      const checked = oauth.validateAuthResponse({ issuer: parties[0].issuer }, parties[1], code);
      return oauth.authorizationCodeGrantRequest(...parties, checked, redirect, verifier, options);
    },
    oauth.processAuthorizationCodeResponse,
  );
}

export function requestDeviceCode(client: Client, scope: string): Promise<oauth.DeviceAuthorizationResponse> {
  return call(
    client,
    (parties, options) => oauth.deviceAuthorizationRequest(...parties, scope ? { scope } : {}, options),
    oauth.processDeviceAuthorizationResponse,
  );
}

export function redeemDeviceCode(client: Client, code: string): Promise<Tokens> {
  return tokensBy(
    client,
    (parties, options) => oauth.deviceCodeGrantRequest(...parties, code, options),
    oauth.processDeviceCodeResponse,
  );
}

export function redeemRefreshToken(client: Client, token: string): Promise<Tokens> {
  return tokensBy(
    client,
    (parties, options) => oauth.refreshTokenGrantRequest(...parties, token, options),
    oauth.processRefreshTokenResponse,
  );
}

export async function revokeToken(client: Client, token: string): Promise<void> {
  await call(
    client,
    (parties, options) => oauth.revocationRequest(...parties, token, options),
    (_server, _client, response) => oauth.processRevocationResponse(response),
  );
}

/** The client that a sign-in was made with. Git's config has no say in it. */
export function clientOf(entry: Entry): Client {
  const { $client: id = '', $clientSecret, $clientAuth, $tokenEndpoint = '', $revokeEndpoint } = entry;
  const server = {
    issuer: $tokenEndpoint,
    token_endpoint: $tokenEndpoint,
    revocation_endpoint: $revokeEndpoint,
  };
  return { id, secret: $clientSecret, basic: $clientAuth === 'basic', server };
}

/** The fields of an entry that come with each grant. A server that sends no new refresh token keeps the old one. */
export function fieldsOf({ access, refresh, expiry, issued }: Tokens): Entry {
  return definedFields({
    password: access,
    password_expiry_utc: access === undefined ? String(Math.floor(issued / 1000)) : expiry?.toString(),
    $refreshToken: refresh,
    $issued: new Date(issued).toISOString(),
  });
}

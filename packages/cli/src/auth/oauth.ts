// The requests to an OAuth server, made with oauth4webapi. Forges deviate from the standard, so their replies are
// corrected before the library reads them. The library's errors can contain tokens, so none leaves this file.
import type { Entry } from '@git-credential-multi/core';
import {
  definedFields,
  isObject,
  isProblemError,
  isTokenText,
  ProblemError,
  valueProblem,
} from '@git-credential-multi/core/internal/kit';
import * as oauth from 'oauth4webapi';
import { basicAuth, isRedirect, type Reply, send } from './http';

/** An app at an authorization server. */
export interface Client {
  readonly id: string;
  readonly secret?: string;
  /** The secret goes in the Authorization header, and not in the body. */
  basic?: boolean;
  /** `basic` is a guess, because no setting names the method. If the server refuses the app, we try the other one. */
  readonly isGuess?: boolean;
  /** The repository or host that the sign-in is for. */
  readonly repository: URL;
  readonly server: oauth.AuthorizationServer;
}

export interface Tokens {
  /** Undefined if the server sent no access token, or one that git's protocol cannot carry. */
  readonly access?: string;
  readonly refresh?: string;
  /** Unix seconds. */
  readonly expiry?: number;
  readonly issued: number;
  /** The account that the ID token names. The name is only a label, so the ID token is not verified. */
  readonly account?: string;
}

/**
 * The server refused a request, and trying again later will not help. `error` is the server's error code, such as
 * `invalid_grant`, or a text such as `status 400` if it sent none. `description` is the server's explanation.
 */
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

export const BAD_TOKEN =
  'the server gave no token, or one that git cannot use, such as one with a line break';

/** A code or a refresh token may work only once, so we wait long for the reply rather than lose it. */
export const TOKEN_SECONDS = 120;

/** The error codes for a temporary fault of the server. They say nothing about the request or the token. */
const TEMPORARY = /^(temporarily_unavailable|server_error)$/;

const SECRET_PARAMETERS = ['code', 'code_verifier', 'device_code', 'refresh_token', 'token', 'client_secret'];

/** Makes a `Refusal` from the server's error. Its text is cut to one line, and any of `secrets` in it is masked. */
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
    ...Object.fromEntries(given),
    // Git sends every token in the same way, so the type that the server names does not matter.
    token_type: 'bearer',
    expires_in: seconds('expires_in'),
    interval: seconds('interval'),
    // The library does not get the ID token. It would reject that token, and so the sign-in, if our clock is wrong.
    account: accountIn(claimsOf(id_token)),
  };
}

type Options = oauth.HttpRequestOptions<'POST', URLSearchParams>;
type Parties = [oauth.AuthorizationServer, oauth.Client, oauth.ClientAuth];

function authOf({ id, secret, basic }: Client): oauth.ClientAuth {
  if (!secret) return oauth.None();
  if (!basic) return oauth.ClientSecretPost(secret);
  // The library's own method also percent-encodes - and _, which few servers decode.
  return (_server, _client, _body, headers) =>
    headers.set('authorization', basicAuth(encodeURIComponent(id), encodeURIComponent(secret)));
}

/** The error in a reply, if it has one. The status alone does not tell, because GitHub refuses with a 200. */
function failureIn(reply: Reply, host: string, secrets: string[]): Error | undefined {
  const { status, headers, fields } = reply;
  const isTemporary =
    status >= 500 || status === 408 || status === 429 || TEMPORARY.test(String(fields.error));
  if (fields.error && !isTemporary) return refusal(host, fields, secrets);
  if (status === 200 && !fields.error) return undefined;
  // An HTML page comes from a gateway or a web server, so it does not show that the token is bad.
  const isPage = /html/.test(headers['content-type'] ?? '');
  if (status >= 400 && !isTemporary)
    return new Refusal(host, `status ${status}${isPage ? ' and a web page' : ''}`);
  const why = TEMPORARY.test(String(fields.error)) ? String(fields.error) : `status ${status}`;
  const what = isRedirect(reply) ? 'a redirect, which is not followed' : why;
  return new ProblemError('unreachable', `${host} answered with ${what}`, {
    fixes: [
      isTemporary
        ? 'try again later'
        : 'check the OAuth endpoint, and whether your network shows a sign-in page first',
    ],
  });
}

interface Call<T> {
  readonly request: (parties: Parties, options: Options) => Promise<Response>;
  readonly read: (server: Parties[0], client: Parties[1], response: Response) => Promise<T>;
  readonly seconds?: number;
  /** Is called with each reply, before the reply is checked for errors. */
  readonly inspect?: (reply: Reply) => void;
}

async function call<T>(client: Client, what: Call<T>): Promise<T> {
  return callOnce(client, what).catch((error: unknown) => {
    const isUnknownApp =
      error instanceof Refusal && /^(invalid_client|unauthorized_client|status 40[13])/.test(error.error);
    if (!isUnknownApp || !client.secret || !client.isGuess) throw error;
    client.basic = !client.basic;
    return callOnce(client, what);
  });
}

async function callOnce<T>(client: Client, { request, read, seconds, inspect }: Call<T>): Promise<T> {
  const { repository } = client;
  let host = 'the server';
  const options: Options = {
    // The library may accept http URLs, because `send` decides where plain http is allowed.
    [oauth.allowInsecureRequests]: true,
    async [oauth.customFetch](url, { method, headers, body }) {
      host = new URL(url).host;
      const reply = await send(url, { repository, method, headers, body: String(body), seconds });
      inspect?.(reply);
      const secrets = [client.secret ?? '', ...SECRET_PARAMETERS.flatMap((name) => body.getAll(name))];
      const failure = failureIn(reply, host, secrets);
      if (failure) throw failure;
      return Response.json(standardReply(reply.fields));
    },
  };
  const parties: Parties = [client.server, { client_id: client.id }, authOf(client)];
  try {
    return await read(parties[0], parties[1], await request(parties, options));
  } catch (error) {
    if (isProblemError(error)) throw error;
    throw new ProblemError('unreachable', `${host} did not reply as an OAuth server does`, {
      fixes: ['check the OAuth endpoint'],
    });
  }
}

/**
 * Requests tokens. A refresh token in the reply is returned even if the rest of the reply is bad, because it may be the
 * only refresh token that still works.
 */
async function tokensBy(
  client: Client,
  request: Call<unknown>['request'],
  read: typeof oauth.processDeviceCodeResponse,
): Promise<Tokens> {
  const issued = Date.now();
  let refresh: string | undefined;
  const inspect = ({ fields }: Reply): void => {
    if (typeof fields.refresh_token === 'string' && fields.refresh_token) refresh = fields.refresh_token;
  };
  const granted = await call(client, { request, read, seconds: TOKEN_SECONDS, inspect }).catch(
    (error: unknown) => {
      if (refresh === undefined) throw error;
      return undefined;
    },
  );
  const { access_token = '', expires_in } = granted ?? {};
  const fits = isTokenText(access_token) && !valueProblem('credential', access_token);
  return {
    access: fits ? access_token : undefined,
    refresh,
    expiry: expires_in && Math.floor(issued / 1000 + Math.min(expires_in, 2 ** 32)),
    issued,
    account: granted?.account as string | undefined,
  };
}

/** Exchanges the code in `callback` for tokens. The caller must have checked the callback's `state`. */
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
  return call(client, {
    request: (parties, options) =>
      oauth.deviceAuthorizationRequest(...parties, scope ? { scope } : {}, options),
    read: oauth.processDeviceAuthorizationResponse,
  });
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
  await call(client, {
    request: (parties, options) => oauth.revocationRequest(...parties, token, options),
    read: (_server, _client, response) => oauth.processRevocationResponse(response),
  });
}

/**
 * The app and the endpoints that a sign-in was made with. They come only from the entry, so that a later change to
 * git's config cannot send the refresh token elsewhere.
 */
export function clientOf(entry: Entry, repository: URL): Client {
  const { $client: id = '', $clientSecret, $clientAuth, $tokenEndpoint = '', $revokeEndpoint } = entry;
  const server = {
    issuer: $tokenEndpoint,
    token_endpoint: $tokenEndpoint,
    revocation_endpoint: $revokeEndpoint,
  };
  return { id, secret: $clientSecret, basic: $clientAuth === 'basic', repository, server };
}

/** The fields of an entry that new tokens replace. If the server sent no new refresh token, the old one stays. */
export function fieldsOf({ access, refresh, expiry, issued }: Tokens): Entry {
  return definedFields({
    password: access,
    password_expiry_utc: access === undefined ? String(Math.floor(issued / 1000)) : expiry?.toString(),
    $refreshToken: refresh,
    $issued: new Date(issued).toISOString(),
  });
}

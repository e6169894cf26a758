import { makeRepository, type Sandbox, serveGit } from '@git-credential-multi/testing';
import { createServer, type RequestListener } from 'node:http';
import { createServer as createTlsServer, type ServerOptions } from 'node:https';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';
import { expect, vi } from 'vitest';
import { Browser, listen, loginIn, SignInBox } from './rig';

export const CLIENT_SECRET = 'app_s3cret-of/ours';

const CLIENT = {
  application_type: 'native',
  redirect_uris: ['http://127.0.0.1/'],
  grant_types: ['authorization_code', 'refresh_token', 'urn:ietf:params:oauth:grant-type:device_code'],
};

/** oidc-provider, and on the same origin a git server that takes only its live access tokens. */
export class Server {
  origin = '';
  /** Of the access tokens from now on, in seconds. */
  lifetime = 3600;
  challenge = 'Basic realm="git"';
  /** The grant type of each request that has reached the provider's token endpoint. */
  readonly grants: string[] = [];
  /** Stands in for the token endpoint. `real` hands a request on. */
  tokenFault?: (request, response, real: () => void) => void;
  /** Answers a request in the server's place, if it gives true. */
  gateway?: (request, response) => boolean;
  /** A browser with scripts consents by itself, as this account. */
  autoConsent?: string;
  /** The account and the scheme of each git request that was let in. */
  readonly admitted: string[] = [];
  provider: Provider;
  private ca?: string;

  static async start(box: Sandbox, tls?: ServerOptions): Promise<Server> {
    const server = new Server();
    const route: RequestListener = (request, response) => void server.route(box, request, response);
    const port = await listen(tls ? createTlsServer(tls, route) : createServer(route));
    server.origin = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`;
    server.ca = tls && box.read('ca.pem');
    // It warns of each default that is only fit for development.
    for (const level of ['warn', 'info'] as const)
      vi.spyOn(console, level).mockImplementation(() => undefined);
    server.provider = new Provider(server.origin, {
      clients: [
        { ...CLIENT, client_id: 'app', token_endpoint_auth_method: 'none' },
        { ...CLIENT, client_id: 'private', client_secret: CLIENT_SECRET },
      ],
      features: {
        devInteractions: { enabled: false },
        deviceFlow: { enabled: true },
        revocation: { enabled: true },
      },
      claims: { openid: ['sub'], profile: ['preferred_username'] },
      findAccount: (_, id) => ({ accountId: id, claims: () => ({ sub: id, preferred_username: id }) }),
      rotateRefreshToken: true,
      clockTolerance: 0,
      ttl: { AccessToken: () => server.lifetime },
    });
    for (const event of ['grant.success', 'grant.error'])
      server.provider.on(event, ({ oidc }) => server.grants.push(oidc.params?.grant_type));
    await makeRepository(box, 'app.git');
    return server;
  }

  get url() {
    return `${this.origin}/app.git`;
  }

  get refreshes() {
    return this.grants.filter((type) => type === 'refresh_token').length;
  }

  private async route(box: Sandbox, request, response) {
    const real = () => void this.provider.callback()(request, response);
    if (this.gateway?.(request, response)) return;
    if (request.url === '/token' && this.tokenFault) return this.tokenFault(request, response, real);
    if (request.url.startsWith('/interaction/')) return this.interact(request, response);
    if (!request.url.includes('.git/')) return real();
    const token = await this.provider.AccessToken.find(loginIn(request).token ?? '');
    if (!token) return response.writeHead(401, { 'WWW-Authenticate': this.challenge }).end();
    this.admitted.push(`${token.accountId} ${request.headers.authorization.split(' ')[0]}`);
    await serveGit(box, request, response);
  }

  /** A page of our own, since the provider's loads a font from another host. */
  private async interact(request, response) {
    const { params } = await this.provider.interactionDetails(request, response);
    if (request.method === 'GET') {
      const script = this.autoConsent ? '<script>document.forms[0].submit()</script>' : '';
      response.writeHead(200, { 'content-type': 'text/html' });
      return response.end(
        `<form method="post"><input name="account" value="${this.autoConsent}"></form>${script}`,
      );
    }
    const accountId = new URLSearchParams(await text(request)).get('account');
    if (!accountId) return this.provider.interactionFinished(request, response, { error: 'access_denied' });
    const grant = new this.provider.Grant({ accountId, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const result = { login: { accountId }, consent: { grantId: await grant.save() } };
    await this.provider.interactionFinished(request, response, result);
  }

  /** A person who consents as `account`, or with none refuses. With `stay` the browser never reaches the redirect. */
  consenting(account: string, stay = false) {
    return async (url: URL) => {
      const browser = new Browser(this.ca);
      let page = await browser.go(url);
      // The device flow has the code sent and confirmed first.
      while (page.url.pathname === '/device') page = await browser.submit(page);
      return browser.submit(page, { account }, stay);
    };
  }

  /** Ends an access token, or with a refresh token the whole grant. */
  async end(token: string) {
    const refresh = await this.provider.RefreshToken.find(token);
    if (refresh) await this.provider.AccessToken.revokeByGrantId(refresh.grantId);
    await (refresh ?? (await this.provider.AccessToken.find(token))).destroy();
  }

  async signIn(box: SignInBox, account = 'ann', flags = '--client-id app') {
    const result = await box.login(`${this.url} ${flags}`.trim(), this.consenting(account));
    expect(result.code, result.stderr).toBe(0);
    // The sign-in has tried the repository.
    this.admitted.length = 0;
    return result;
  }

  /** Leaves a sign-in whose access token has expired. */
  async signInLongAgo(box: SignInBox, account?: string, flags?: string) {
    this.lifetime = 1;
    await this.signIn(box, account, flags);
    this.lifetime = 3600;
    await new Promise((done) => setTimeout(done, 1000));
  }
}

export function ourLines(stderr: string) {
  return stderr.match(/^git-credential-multi: .*/gm) ?? [];
}

export async function setUp(line = 'multi', box = new SignInBox()) {
  await box.use(line);
  return { box, server: await Server.start(box) };
}

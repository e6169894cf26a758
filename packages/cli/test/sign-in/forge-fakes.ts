// Fakes of each forge, written from its documentation, with the ways in which it departs from the standard.
// They stand behind a proxy of the test's own that answers for every host name, so nothing leaves this machine.
import { makeRepository, serveGit } from '@git-credential-multi/testing';
import { createHash, randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { Browser, listen, loginIn, SignInBox } from './rig';

export const PAT = 'pasted-token';
export const SECRET = 'app-secret_1';
export const TENANT = '0f8fad5b-d9cb-469f-a165-70867728950e';

/** One account at a forge, and the tokens that are live. */
export class Forge {
  readonly access = new Set([PAT]);
  readonly refresh = new Set<string>();
  /** `METHOD host/path` of each request. */
  readonly requests: string[] = [];
  lifetime = 3600;
  scopes?: string[];
  /** The replies to the device flow's polls before it succeeds. */
  readonly pending: object[] = [];
  authorized?: URLSearchParams;
  routes: Record<string, (call) => unknown> = {};
  challenge = '';
  /** The only user that git may name beside a token. */
  gitUser?: (token: string) => string;

  constructor(readonly box: SignInBox) {}

  issue() {
    const [access_token, refresh_token] = [randomUUID(), randomUUID()];
    this.access.add(access_token);
    this.refresh.add(refresh_token);
    return { access_token, refresh_token, expires_in: this.lifetime, token_type: 'bearer' };
  }

  /** The tokens for a request to the token endpoint, if it has earned any. */
  grant(form: URLSearchParams) {
    if (form.has('refresh_token')) return this.refresh.delete(form.get('refresh_token')) && this.issue();
    if (form.has('device_code')) return form.get('device_code') === 'device' && this.issue();
    const challenge = createHash('sha256').update(form.get('code_verifier')).digest('base64url');
    const fits = challenge === this.authorized.get('code_challenge');
    return fits && form.get('redirect_uri') === this.authorized.get('redirect_uri') && this.issue();
  }

  /** A person who consents on the forge's page. */
  consenting(more = {}) {
    return (url: URL) => {
      this.authorized = url.searchParams;
      const query = new URLSearchParams({ code: 'code', state: url.searchParams.get('state'), ...more });
      return new Browser().go(
        `${url.searchParams.get('redirect_uri').replace('localhost', '127.0.0.1')}?${query}`,
      );
    };
  }

  async handle(request, response) {
    const { pathname } = new URL(request.url, 'https://any');
    const name = `${request.method} ${request.headers.host}${pathname}`;
    this.requests.push(name);
    const { username, token } = loginIn(request);
    const known = this.access.has(token);
    const [, rest] = /\/app(?:\.git)?(\/(?:info|git-).*)/.exec(request.url) ?? [];
    if (rest) {
      if (!known || (this.gitUser && username !== this.gitUser(token)))
        return response.writeHead(401, { 'WWW-Authenticate': this.challenge }).end();
      request.url = `/app.git${rest}`;
      return serveGit(this.box, request, response);
    }
    const body = await text(request);
    const reply = (status: number, content: unknown = {}, headers = {}) =>
      response
        .writeHead(status, headers)
        .end(typeof content === 'string' ? content : JSON.stringify(content));
    const call = { form: new URLSearchParams(body), body, username, token, known, reply };
    return (this.routes[name] ?? (() => reply(404, '<html>')))(call);
  }
}

const DEVICE = { device_code: 'device', user_code: 'ABCD-1234', expires_in: 900, interval: 1 };

const FAKES = {
  github(
    forge: Forge,
    base: string,
    api = base === 'github.com' || base.endsWith('.ghe.com') ? `api.${base}` : `${base}/api/v3`,
  ) {
    const form = (fields) => String(new URLSearchParams(fields));
    forge.challenge = 'Basic realm="GitHub"';
    return {
      [`GET ${api}/meta`]: ({ reply }) => reply(401, {}, { 'X-GitHub-Request-Id': '1' }),
      [`GET ${api}/user`]: ({ known, reply }) =>
        reply(known ? 200 : 401, known ? { login: 'ann' } : {}, {
          'X-OAuth-Scopes': (forge.scopes ?? ['repo', 'workflow']).join(', '),
          'GitHub-Authentication-Token-Expiration': '2099-10-07 19:07:53 UTC',
        }),
      [`POST ${base}/login/device/code`]: ({ reply }) =>
        reply(200, form({ ...DEVICE, verification_uri: `https://${base}/login/device` })),
      // Every reply is a 200, and a form.
      [`POST ${base}/login/oauth/access_token`]({ form: given, reply }) {
        if (given.has('code') && given.get('client_secret') !== SECRET)
          return reply(200, form({ error: 'incorrect_client_credentials' }));
        const tokens = forge.pending.shift() ?? forge.grant(given);
        reply(200, form(tokens ? { ...tokens, scope: 'repo,workflow' } : { error: 'bad_refresh_token' }));
      },
      [`DELETE ${api}/applications/app/token`]: ({ username, token, body, reply }) =>
        reply(
          `${username}:${token}` === `app:${SECRET}` && forge.access.delete(JSON.parse(body).access_token)
            ? 204
            : 404,
          '',
        ),
    };
  },

  gitlab(forge: Forge, base: string) {
    forge.challenge = 'Basic realm="GitLab"';
    const self = `${base}/api/v4/personal_access_tokens/self`;
    const refused = { message: '401 Unauthorized' };
    return {
      [`GET ${base}/api/v4/version`]: ({ reply }) => reply(401, refused),
      [`GET ${base}/api/v4/user`]: ({ known, reply }) =>
        !known
          ? reply(401, refused)
          : forge.scopes
            ? reply(403, { error: 'insufficient_scope' })
            : reply(200, { username: 'ann' }),
      [`GET ${self}`]: ({ known, reply }) =>
        known
          ? reply(200, { scopes: forge.scopes ?? ['api'], expires_at: '2099-10-07' })
          : reply(401, refused),
      [`DELETE ${self}`]: ({ token, reply }) => reply(forge.access.delete(token) ? 204 : 401, ''),
      [`POST ${base}/oauth/authorize_device`]: ({ reply }) =>
        reply(200, { ...DEVICE, verification_uri: `https://${base}/oauth/device` }),
      [`POST ${base}/oauth/token`]({ form, reply }) {
        const tokens = forge.grant(form);
        if (tokens) reply(200, { ...tokens, token_type: 'Bearer' });
        else
          reply(
            400,
            { error: 'invalid_grant' },
            { 'WWW-Authenticate': 'Bearer realm="Doorkeeper", error="invalid_grant"' },
          );
      },
      [`POST ${base}/oauth/revoke`]({ form, reply }) {
        for (const tokens of [forge.access, forge.refresh]) tokens.delete(form.get('token'));
        reply(200);
      },
    };
  },

  gitea(forge: Forge, base: string) {
    forge.challenge = 'Basic realm="Gitea"';
    return {
      [`GET ${base}/api/v1/version`]: ({ reply }) => reply(200, { version: '1.24.0' }),
      [`GET ${base}/api/v1/user`]: ({ known, reply }) => reply(known ? 200 : 401, { login: known && 'ann' }),
      [`POST ${base}/login/oauth/access_token`]({ form, reply }) {
        const tokens = forge.grant(form);
        reply(
          tokens ? 200 : 400,
          tokens || { error: 'unauthorized_client', error_description: 'token was already used' },
        );
      },
    };
  },

  forgejo: (forge: Forge, base: string) => ({
    ...FAKES.gitea(forge, base),
    [`GET ${base}/api/forgejo/v1/version`]: ({ reply }) => reply(200, { version: '13.0.0' }),
  }),

  bitbucket(forge: Forge) {
    forge.challenge = 'Basic realm="Bitbucket.org HTTP"';
    forge.gitUser = (token) => (token === PAT ? 'x-bitbucket-api-token-auth' : 'x-token-auth');
    return {
      'GET api.bitbucket.org/2.0/user': ({ known, token, reply }) =>
        reply(known && token !== PAT ? 200 : 401, { username: 'ann' }),
      'POST bitbucket.org/site/oauth2/access_token'({ form, username, token, reply }) {
        if (`${username}:${token}` !== `app:${SECRET}`) return reply(401, { error: 'invalid_client' });
        const tokens = forge.grant(form);
        if (tokens) reply(200, { ...tokens, scope: ['account'] });
        else reply(400, { error: 'invalid_request', error_description: 'Invalid refresh_token' });
      },
    };
  },

  azure(forge: Forge) {
    forge.challenge = `Bearer authorization_uri=https://login.microsoftonline.com/${TENANT}, Basic realm="https://dev.azure.com/"`;
    const root = `login.microsoftonline.com/${TENANT}/oauth2/v2.0`;
    // It has expired, as it would seem to a clock that is fast.
    const claims = {
      preferred_username: 'ann@corp.test',
      iss: 'https://login.microsoftonline.com/{tenantid}/v2.0',
      exp: 1,
    };
    const id_token = `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.c2ln`;
    return {
      [`POST ${root}/devicecode`]: ({ reply }) =>
        reply(200, { ...DEVICE, verification_uri: 'https://login.microsoftonline.com/device' }),
      [`POST ${root}/token`]({ form, reply }) {
        if (forge.pending.length) return reply(400, forge.pending.shift());
        const tokens = forge.grant(form);
        reply(
          tokens ? 200 : 400,
          tokens
            ? { ...tokens, id_token }
            : { error: 'invalid_grant', error_description: 'AADSTS70008: expired\r\nTrace ID: 1' },
        );
      },
    };
  },

  unknown(forge: Forge) {
    forge.challenge = 'Basic realm="git"';
    return {};
  },
};

const HOSTS = [
  'git.corp.test',
  'github.com',
  'api.github.com',
  'acme.ghe.com',
  'api.acme.ghe.com',
  'gitlab.com',
  'codeberg.org',
];
HOSTS.push(
  'gist.github.com',
  'bitbucket.org',
  'api.bitbucket.org',
  'dev.azure.com',
  'login.microsoftonline.com',
);

/** `base` is a host, with any folder. A repository there is any path that ends in /app or /app.git. */
export async function startForge(kind: keyof typeof FAKES, base: string, line = 'multi') {
  const box = await new SignInBox().use(line);
  const forge = new Forge(box);
  forge.routes = FAKES[kind](forge, base);
  const tls = createTlsServer(
    await box.certify(...HOSTS.map((host) => `DNS:${host}`)),
    (...args) => void forge.handle(...args),
  );
  const proxy = createServer().on('connect', (_, socket) => {
    socket.on('error', () => undefined).write('HTTP/1.1 200 OK\r\n\r\n');
    tls.emit('connection', socket);
  });
  const https_proxy = `http://127.0.0.1:${await listen(proxy)}`;
  Object.assign(box.env, { https_proxy, GIT_SSL_CAINFO: box.path('ca.pem') });
  await Promise.all([box.config('http.proxy', https_proxy), makeRepository(box, 'app.git'), box.sshKey()]);
  return { box, forge };
}

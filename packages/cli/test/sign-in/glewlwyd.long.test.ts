// Glewlwyd is a second real OAuth server. It insists on a nonce, takes an app's secret only in the way that was
// registered, and answers a dead refresh token with a bare 400.
import { freePort, makeRepository, needs, serveGit } from '@git-credential-multi/testing';
import { createServer } from 'node:http';
import { dirname } from 'node:path';
import { expect, vi } from 'vitest';
import { fixIn, sh } from '../commands/pasting';
import { ourLines } from './provider';
import { listen, loginIn, SignInBox } from './rig';

const test = needs('glewlwyd', 'sqlite3');
const OK = { code: 0, stderr: '' };
const SECRET = 'app-secret';

function configFor(box: SignInBox, prefix: string, port: number): string {
  return `port=${port}
bind_address="127.0.0.1"
external_url="http://127.0.0.1:${port}"
api_prefix="api"
login_url="login.html"
log_mode="console"
log_level="ERROR"
cookie_secure=0
admin_scope="g_admin"
profile_scope="g_profile"
user_module_path="${prefix}/lib/glewlwyd/user"
client_module_path="${prefix}/lib/glewlwyd/client"
user_auth_scheme_module_path="${prefix}/lib/glewlwyd/scheme"
plugin_module_path="${prefix}/lib/glewlwyd/plugin"
hash_algorithm="SHA512"
database={ type="sqlite3"; path="${box.path('glewlwyd.db')}"; }
`;
}

/** A person at Glewlwyd's pages, which are a script that calls these endpoints. */
async function sessionAt(origin: string, username: string, password: string) {
  let cookie = '';
  const call = async (method: string, path: string, body?: object) => {
    const headers = { cookie, 'content-type': 'application/json' };
    const response = await fetch(new URL(path, `${origin}/api/`), {
      method,
      headers,
      body: JSON.stringify(body),
      redirect: 'manual',
    });
    expect(response.status, `${method} ${path}: ${await response.clone().text()}`).toBeLessThan(400);
    cookie = response.headers.get('set-cookie')?.split(';')[0] ?? cookie;
    return response;
  };
  await vi.waitFor(() => call('POST', 'auth/', { username, password }), { timeout: 60_000 });
  return call;
}

async function start(method: string) {
  const box = await new SignInBox().use();
  const [port, redirectPort] = [await freePort(), await freePort()];
  const [origin, redirect] = [`http://127.0.0.1:${port}`, `http://127.0.0.1:${redirectPort}/`];
  const prefix = dirname(dirname(await sh(box, 'command -v glewlwyd')));
  await sh(box, `sqlite3 glewlwyd.db <'${prefix}/share/dbconfig-common/data/glewlwyd/install/sqlite3'`);
  box.start('glewlwyd', ['--config-file', box.write('glewlwyd.conf', configFor(box, prefix, port))]);

  const issuer = `${origin}/api/oidc`;
  const admin = await sessionAt(origin, 'admin', 'password');
  const flows = ['code', 'refresh', 'device', 'id-token', 'token', 'none', 'password', 'client'];
  await admin('POST', 'mod/plugin/', {
    module: 'oidc',
    name: 'oidc',
    display_name: 'oidc',
    parameters: {
      iss: issuer,
      'jwt-type': 'sha',
      'jwt-key-size': '256',
      key: 'a key for this test',
      'access-token-duration': 3600,
      'refresh-token-duration': 86_400,
      'code-duration': 600,
      'refresh-token-rolling': true,
      'refresh-token-one-use': 'always',
      'device-authorization-interval': 1,
      'pkce-allowed': true,
      'allow-non-oidc': false,
      'allowed-scope': ['openid'],
      ...Object.fromEntries(flows.map((flow, at) => [`auth-type-${flow}-enabled`, at < 4])),
    },
  });
  await admin('POST', 'user/', {
    username: 'ann',
    password: 'her-password',
    scope: ['openid', 'g_profile'],
    enabled: true,
  });
  await admin('POST', 'client/', {
    client_id: 'app',
    name: 'app',
    confidential: true,
    password: SECRET,
    redirect_uri: [redirect],
    authorization_type: ['code', 'refresh_token', 'device_authorization'],
    token_endpoint_auth_method: [method],
    enabled: true,
  });
  const ann = await sessionAt(origin, 'ann', 'her-password');
  await ann('PUT', 'auth/grant/app', { scope: 'openid' });
  const consent = async (url: URL) => {
    const next = (await ann('GET', `${url}&g_continue`)).headers.get('location');
    if (next.startsWith(redirect)) await fetch(next);
  };

  await makeRepository(box, 'app.git');
  const git = createServer(async (request, response) => {
    if (!request.url.startsWith('/app.git/')) return response.writeHead(404).end();
    const { ok } = await fetch(`${issuer}/userinfo`, {
      headers: { authorization: `Bearer ${loginIn(request).token}` },
    });
    return ok
      ? serveGit(box, request, response)
      : response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
  });
  const site = `http://127.0.0.1:${await listen(git)}`;
  await box.config(`credential.${site}.oauthRedirectUri`, redirect);
  const url = `${site}/app.git`;
  const login = (flow: string) =>
    box.login(`${url} -u ann --issuer ${issuer} --client-id app --client-secret-stdin ${flow}`, consent, {
      input: SECRET,
    });
  return { box, url, login, consent };
}

for (const [method, flow] of [
  ['client_secret_basic', '--browser'],
  ['client_secret_post', '--browser'],
  ['client_secret_basic', '--device'],
]) {
  test(`an app with ${method} signs in with ${flow}, refreshes, and hears when the sign-in has ended`, async () => {
    const { box, url, login, consent } = await start(method);
    const { code, stderr } = await login(flow);
    expect(code, stderr).toBe(0);
    expect(await box.fetch(url)).toMatchObject(OK);
    const { $refreshToken } = await box.entry();
    await box.change({ password_expiry_utc: '1' });
    expect(await box.fetch(url)).toMatchObject(OK);
    expect((await box.entry()).$refreshToken).not.toBe($refreshToken);

    await box.change({ password_expiry_utc: '1', $refreshToken });
    const [line] = ourLines((await box.fetch(url)).stderr);
    expect(line).toContain('has ended the sign-in');
    expect((await box.multi('doctor')).stdout).toMatch(/^warning.* expired .*\n.*"multi login /m);
    expect((await box.login(fixIn(line).replace('multi login ', ''), consent)).code).toBe(0);
    expect(await box.fetch(url)).toMatchObject(OK);
  });
}

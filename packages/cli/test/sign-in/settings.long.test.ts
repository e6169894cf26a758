import { needs, serveGit } from '@git-credential-multi/testing';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { PAT, startForge } from './forge-fakes';
import { setUp } from './provider';
import { listen, loginIn } from './rig';

const OK = { code: 0, stderr: '' };

/** A git server apart from the provider whose tokens it takes. With `publishes`, it names the provider's endpoints. */
async function gitServerApart({ box, server }, publishes = false): Promise<string> {
  const port = await listen(
    createServer(async (request, response) => {
      if (publishes && request.url === '/.well-known/oauth-authorization-server') {
        const endpoints = {
          device_authorization_endpoint: `${server.origin}/device/auth`,
          token_endpoint: `${server.origin}/token`,
          scopes_supported: ['openid', 'profile'],
        };
        return response.end(JSON.stringify({ issuer: `http://${request.headers.host}`, ...endpoints }));
      }
      if (!request.url.startsWith('/app.git/')) return response.writeHead(404).end();
      if (await server.provider.AccessToken.find(loginIn(request).token ?? ''))
        return serveGit(box, request, response);
      response.writeHead(401, { 'WWW-Authenticate': server.challenge }).end();
    }),
  );
  return `http://127.0.0.1:${port}/app.git`;
}

test('--issuer signs in at another server, which then refreshes, is remembered, and revokes', async () => {
  const { box, server } = await setUp();
  const url = await gitServerApart({ box, server });
  expect((await box.multi(`login ${url} --client-id app --browser`)).stderr).toContain(
    'name its sign-in server with --issuer URL',
  );
  const wrong = await box.multi(`login ${url} --client-id app --browser --issuer ${server.origin}/realm`);
  expect(wrong.stderr).toContain("check the issuer's URL");

  server.lifetime = 1;
  const words = `${url} --client-id app --issuer ${server.origin}`;
  expect((await box.login(words, server.consenting('ann'))).code).toBe(0);
  server.lifetime = 3600;
  await sleep(1000);
  expect(await box.fetch(url)).toMatchObject(OK);
  expect(server.refreshes).toBe(1);
  expect((await box.multi(`token ${server.url}`)).code).toBe(1);

  expect((await box.login(url, server.consenting('ann'))).url.origin).toBe(server.origin);
  const { $refreshToken } = await box.entry();
  expect(await box.json(`logout ${url}`)).toMatchObject({ revoked: true });
  expect(await server.provider.RefreshToken.find($refreshToken)).toBeUndefined();
});

test('endpoints on another host are used once the advice to trust them is pasted', async () => {
  const { box, server } = await setUp();
  const url = await gitServerApart({ box, server }, true);
  const words = `${url} --client-id app --device`;
  const [, advice] = /if you trust that server, pass (.*)/.exec((await box.multi(`login ${words}`)).stderr);
  const { code, stderr } = await box.login(`${words} ${advice}`, server.consenting('ann'));
  expect(code, stderr).toBe(0);
  expect(await box.fetch(url)).toMatchObject(OK);
});

test("git-credential-oauth's keys name the endpoints, and --scopes comes before its scopes", async () => {
  const { box, server } = await setUp();
  const url = await gitServerApart({ box, server });
  const keys = {
    oauthClientId: 'app',
    oauthScopes: 'openid',
    oauthAuthURL: `${server.origin}/auth`,
    oauthTokenURL: `${server.origin}/token`,
    oauthDeviceAuthURL: `${server.origin}/device/auth`,
  };
  for (const [name, value] of Object.entries(keys))
    await box.config(`credential.${new URL(url).origin}.${name}`, value);
  const byCode = await box.login(`${url} --device`, server.consenting('ann'));
  expect(byCode.stderr).toContain('the server gave no refresh token');
  const opened = await box.login(`${url} --scopes offline_access`, server.consenting('ann'));
  expect([opened.code, opened.url.searchParams.get('scope')]).toEqual([0, 'offline_access']);
  expect(await box.fetch(url)).toMatchObject(OK);
});

needs('openssl')(
  'a forge too deep to be found is named by flags, once, and on its own host only',
  async () => {
    const base = 'git.corp.test/a/b/c';
    const { box, forge } = await startForge('gitlab', base);
    const url = `https://${base}/acme/app.git`;
    const login = (flags: string) => box.multi(`login ${url} --json ${flags}`.trim(), { input: PAT });
    expect((await login('--forge-url https://gitlab.com')).code).toBe(2);
    expect(forge.requests).toEqual([]);
    for (const flags of ['--forge gitlab --forge-url /a/b/c', ''])
      expect(JSON.parse((await login(flags)).stdout)).toMatchObject({
        checked: true,
        entry: { key: 'https://ann@git.corp.test', expires: '2099-10-07T00:00:00.000Z' },
      });
    expect(await box.fetch(url)).toMatchObject(OK);
  },
);

needs('openssl')('--no-check saves a token that the forge never sees', async () => {
  const { box, forge } = await startForge('github', 'github.com');
  const saved = await box.multi('login github.com -u ann --no-check --json', { input: 'not-live-yet' });
  expect(JSON.parse(saved.stdout)).toMatchObject({
    checked: false,
    entry: { key: 'https://ann@github.com' },
  });
  expect(forge.requests).toEqual([]);
  expect((await box.multi('token github.com')).stdout).toBe('not-live-yet\n');
});

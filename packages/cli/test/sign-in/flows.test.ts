import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { fixIn } from '../commands/pasting';
import { CLIENT_SECRET, setUp } from './provider';
import { Browser, listen } from './rig';

const OK = { code: 0, stderr: '' };

test('a sign-in in the browser serves git, shows for what it is, and ends at logout', async () => {
  const { box, server } = await setUp();
  await box.sshKey();
  const { stdout, stderr, url, page } = await server.signIn(box);
  const host = new URL(server.origin).host;
  const key = `http://ann@${host}`;
  expect(stdout).toContain(`Git now signs in to ${host} as ann.`);
  expect(stderr).toContain(url.href);
  expect(url.searchParams.get('code_challenge_method')).toBe('S256');
  expect(page).toMatchObject({ status: 200, body: expect.stringContaining('You are signed in') });

  const before = await box.entry();
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(await box.entry()).toEqual(before);
  const request = { protocol: 'http', host, 'capability[]': ['authtype', 'state'] };
  const reply = await box.helper(['get'], request);
  expect(reply.reply.password).toBe(before.password);
  const shown = await Promise.all(
    ['list', `show ${key}`, `which ${server.url}`, 'doctor'].map((words) => box.multi(words)),
  );
  for (const { stdout } of [reply, ...shown]) expect(stdout).not.toContain(before.$refreshToken);
  expect(shown[0].stdout).toMatch(/sign-in +ann +token, refresh-token +refreshes itself/);
  expect(shown[1].stdout).toMatch(/\$refreshToken +\*{8}\n/);
  expect(shown[2].stdout).toContain(`${key} is a sign-in`);
  expect(shown[3].stdout).toContain(`these sign-ins refresh themselves: ${key}`);
  expect(await box.multi(['token', server.url])).toEqual({ ...OK, stdout: `${before.password}\n` });

  expect(await box.json(`logout ${server.url}`)).toMatchObject({ key, revoked: true });
  expect(await server.provider.RefreshToken.find(before.$refreshToken)).toBeUndefined();
  expect(await server.provider.AccessToken.find(before.password)).toBeUndefined();
  expect(await box.entries()).toEqual({});
});

test('an expired token is refreshed once, and a dead one is dropped with advice that works', async () => {
  const { box, server } = await setUp();
  await server.signInLongAgo(box);
  const old = await box.entry();
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(server.refreshes).toBe(1);
  const fresh = await box.entry();
  expect(fresh.$saved).toBe(old.$saved);
  expect(fresh.$refreshToken).not.toBe(old.$refreshToken);

  await server.end(fresh.$refreshToken);
  const said = (await box.fetch(server.url)).stderr + (await box.fetch(server.url)).stderr;
  expect(said.match(/the server has ended the sign-in/g)).toHaveLength(1);
  const { stderr } = await box.fetch(server.url);
  expect(server.refreshes).toBe(2);
  const words = fixIn(stderr).replace('multi login ', '');
  expect((await box.login(words, server.consenting('ann'))).code).toBe(0);
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

test('a forged or repeated callback is ignored, and the real one still signs in', async () => {
  const { box, server } = await setUp();
  const { code, stderr, page } = await box.login(`${server.url} --client-id app`, async (url) => {
    const real = (await server.consenting('ann', true)(url)).url;
    const forged = new URL(real);
    forged.searchParams.set('state', 'guessed');
    const first = await new Browser().go(forged);
    let release;
    const held = new Promise(
      (done) => (server.tokenFault = (_request, _response, go) => done((release = go))),
    );
    const finishing = new Browser().go(real);
    await held;
    const repeated = await new Browser().go(real);
    release();
    return [first, repeated, await finishing].map(({ status }) => status);
  });
  expect({ code, page }).toEqual({ code: 0, page: [400, 400, 200] });
  expect(stderr.match(/was ignored/g)).toHaveLength(1);
  expect(server.grants).toEqual(['authorization_code']);
});

test('a denied consent, a reply from another issuer and a token with a line break save nothing', async () => {
  const { box, server } = await setUp();
  await server.signIn(box);
  const before = await box.entries();
  const fails = async (reason: RegExp, person) => {
    const { code, stderr, page } = await box.login(server.url, person);
    expect(code).not.toBe(0);
    expect(stderr.match(/^multi: .*/gm)).toEqual([expect.stringMatching(reason)]);
    expect(page).toMatchObject({ status: 400, body: expect.stringContaining('You are not signed in') });
    expect(await box.entries()).toEqual(before);
  };
  await fails(/the sign-in was denied/, server.consenting(''));
  await fails(/the browser's reply is not from http/, async (start) => {
    const { url } = await server.consenting('ann', true)(start);
    url.searchParams.set('iss', 'https://other.test');
    return new Browser().go(url);
  });
  server.tokenFault = (_, response) => response.end(JSON.stringify({ access_token: 'a\nhost=evil.test' }));
  await fails(/a line break/, server.consenting('ann'));
});

test("Git Credential Manager's keys name the app and its endpoints, but not for every host or from a repository", async () => {
  const { box, server } = await setUp();
  await box.config('credential.oauthClientId', 'app');
  expect((await box.multi(`login ${server.url} --browser`)).stderr).toContain(
    "OAuth needs an app's --client-id",
  );
  const keys = {
    oauthClientId: 'private',
    oauthClientSecret: CLIENT_SECRET,
    oauthScopes: 'openid offline_access',
    oauthAuthorizeEndpoint: '/auth',
    oauthTokenEndpoint: '/token',
    oauthDefaultUserName: 'OAUTH_USER',
  };
  for (const [name, value] of Object.entries(keys))
    await box.config(`credential.${server.origin}.${name}`, value);
  await server.signInLongAgo(box, 'ann', '');
  // The refresh token goes where it came from, whatever config says later.
  await box.config(`credential.${server.origin}.oauthTokenEndpoint`, '/elsewhere');
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(await box.entry()).toMatchObject({ username: 'OAUTH_USER', $account: 'ann', $clientAuth: 'basic' });

  await box.must('sh', [
    '-ec',
    `git init -q work; git -C work config credential.${server.origin}.oauthTokenURL /evil`,
  ]);
  expect(await box.multi(`login ${server.url}`, { cwd: 'work' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("this repository's config sets"),
  });
});

test('a browser that is still at the first account, a piped token and a host that is away save nothing', async () => {
  const { box, server } = await setUp();
  await server.signIn(box);
  const before = await box.entries();
  const again = await box.login(`${server.url} -u bob`, server.consenting('ann'));
  expect(again).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('signed in as ann again, and not as bob'),
  });
  const piped = await box.multi(`login ${server.url}`, { input: 'a-token\n' });
  expect(piped).toMatchObject({ code: 2, stderr: expect.stringContaining('pass --token') });
  const gone = createServer();
  const port = await listen(gone);
  await new Promise((done) => gone.close(done));
  const away = await box.multi(`login http://127.0.0.1:${port} -u ann`, { input: 'a-token' });
  expect(away).toMatchObject({ code: 5, stderr: expect.stringContaining('cannot reach') });
  expect(await box.entries()).toEqual(before);
});

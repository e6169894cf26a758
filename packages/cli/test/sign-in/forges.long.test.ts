import { needs, Terminal } from '@git-credential-multi/testing';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { fixIn } from '../commands/pasting';
import { PAT, SECRET, startForge, TENANT } from './forge-fakes';

const test = needs('openssl', 'script');
const OK = { code: 0, stderr: '' };

const GITHUB = {
  page: '/settings/tokens/new',
  authorize: '/login/oauth/authorize',
  secret: true,
  revokes: true,
};
const GITLAB = {
  page: '/-/user_settings/personal_access_tokens',
  authorize: '/oauth/authorize',
  revokes: true,
};
const GITEA = { page: '/user/settings/applications', authorize: '/login/oauth/authorize' };
const SITES = [
  { kind: 'github', base: 'github.com', ...GITHUB },
  { kind: 'github', base: 'acme.ghe.com', ...GITHUB },
  { kind: 'github', base: 'git.corp.test', ...GITHUB },
  { kind: 'gitlab', base: 'gitlab.com', ...GITLAB, page: `${GITLAB.page}/legacy/new` },
  { kind: 'gitlab', base: 'git.corp.test/gitlab', path: 'group/sub/app.git', ...GITLAB },
  { kind: 'gitea', base: 'git.corp.test/tools/git', ...GITEA },
  { kind: 'forgejo', base: 'codeberg.org', ...GITEA },
  { kind: 'forgejo', base: 'git.corp.test', ...GITEA },
  {
    kind: 'bitbucket',
    base: 'bitbucket.org',
    user: 'ann@',
    page: 'id.atlassian.com/manage-profile/security/api-tokens',
    authorize: '/site/oauth2/authorize',
    secret: true,
  },
  {
    kind: 'azure',
    base: 'dev.azure.com',
    user: 'acme@',
    path: 'acme/project/_git/app',
    page: '/acme/_usersSettings/tokens',
    authorize: `login.microsoftonline.com/${TENANT}/oauth2/v2.0/authorize`,
  },
];

for (const {
  kind,
  base,
  user = '',
  path = 'acme/app.git',
  page,
  authorize,
  secret,
  revokes = false,
} of SITES) {
  const url = `https://${user}${base}/${path}`;
  const at = (place: string) => `https://${place.startsWith('/') ? base : ''}${place}`;

  test(`${kind} at ${base}: a token from its page, then OAuth, a refresh, a dead token and logout`, async () => {
    const { box, forge } = await startForge(kind, base);
    const terminal = new Terminal(box, `multi login ${url}`);
    if (page === GITEA.page) await terminal.answer('Username: ', '\r');
    expect((await box.nextOpened()).href.split('?')[0]).toBe(at(page));
    await terminal.answer('Token for', `${PAT} \r`);
    expect(await terminal.exitCode, terminal.screen).toBe(0);
    expect(terminal.screen).not.toMatch(/multi:|pasted-token/);
    expect(await box.fetch(url)).toMatchObject(OK);
    expect(await box.entry()).toMatchObject({ $forge: kind, password: PAT });
    expect(await box.multi(`login ${url}`, { input: 'wrong' })).toMatchObject({
      code: 4,
      stderr: expect.stringContaining('turned it down'),
    });

    forge.lifetime = 1;
    const flags = `--client-id app${secret ? ' --client-secret-stdin' : ''}`;
    const consent = forge.consenting({ iss: `https://${base}/login/oauth` });
    const signedIn = await box.login(`${url} ${flags}`, consent, { input: secret ? SECRET : '' });
    expect(signedIn.stdout, signedIn.stderr).toMatch(/ as ann(@corp.test)?\. /);
    expect(signedIn.url.href.split('?')[0]).toBe(at(authorize));
    await sleep(1000);
    forge.lifetime = 3600;
    expect(await box.fetch(url)).toMatchObject(OK);
    const { password, $refreshToken } = await box.entry();
    expect([[...forge.access].indexOf(password), [...forge.refresh]]).toEqual([2, [$refreshToken]]);

    forge.access.clear();
    forge.refresh.clear();
    expect((await box.fetch(url)).stderr + (await box.fetch(url)).stderr).toContain(
      'the server has ended the sign-in',
    );
    expect((await box.login(url, consent)).code).toBe(0);
    expect(await box.json(`logout ${url}`)).toMatchObject({ revoked: revokes });
    expect(forge.access.size).toBe(revokes ? 0 : 1);
    expect(await box.entries()).toEqual({});
    // The token that OAuth replaced is still good.
    expect((await box.multi('restore')).stdout).toContain('sign-in');
  });
}

test("GitHub without the app's secret takes the device flow, whose errors come with a 200", async () => {
  const { box, forge } = await startForge('github', 'github.com');
  forge.pending.push({ error: 'authorization_pending' }, { error: 'slow_down', interval: 2 });
  const { code, stderr, url } = await box.login('github.com --client-id app', () => undefined);
  expect([code, url.href, forge.pending]).toEqual([0, 'https://github.com/login/device', []]);
  expect(stderr).toContain('ABCD-1234');
  expect(await box.fetch('https://github.com/acme/app')).toMatchObject(OK);
  expect((await box.multi('login github.com --browser')).stderr).toContain("needs the OAuth app's secret");
  forge.pending.push({ error: 'token_expired' });
  expect((await box.multi('login github.com')).stderr).toContain('the code has expired');
  expect((await box.multi('logout github.com')).stdout).toContain('The secret stays valid');
});

test('Entra has a word of its own for a denied consent, and a tenant only on its own host', async () => {
  const { box, forge } = await startForge('azure', 'dev.azure.com');
  const url = 'https://dev.azure.com/acme/project/_git/app';
  forge.pending.push({ error: 'authorization_declined' });
  expect((await box.login(`${url} --client-id app --device`, () => undefined)).stderr).toContain(
    'the sign-in was denied',
  );
  forge.challenge = `Bearer authorization_uri=https://git.corp.test/${TENANT}`;
  const { url: opened } = await box.login(
    `${url} --client-id app`,
    forge.consenting({ error: 'access_denied' }),
  );
  expect(opened.href).toMatch(/^https:\/\/login\.microsoftonline\.com\/organizations\//);
});

test('a token is saved with what the forge reports, and GitLab revokes it at logout', async () => {
  const github = await startForge('github', 'github.com');
  github.forge.scopes = ['gist'];
  const { stdout, stderr } = await github.box.multi('login github.com --json', { input: `\ufeff${PAT}\r\n` });
  expect(JSON.parse(stdout)).toMatchObject({
    checked: true,
    entry: { key: 'https://ann@github.com', expires: '2099-10-07T19:07:53.000Z', signIn: { way: 'token' } },
  });
  expect(stderr).toContain('lacks the scope repo');
  expect(github.box.opened).toEqual([]);

  const { box, forge } = await startForge('gitlab', 'gitlab.com');
  forge.scopes = ['write_repository'];
  expect(await box.multi('login gitlab.com', { input: PAT })).toMatchObject(OK);
  expect(await box.json('token gitlab.com')).toEqual({
    token: PAT,
    username: 'oauth2',
    scheme: 'Basic',
    expires: '2099-10-07T00:00:00.000Z',
  });
  expect((await box.multi('logout gitlab.com')).stderr).toContain(
    'stop working on every machine that uses it',
  );
  const route = 'DELETE gitlab.com/api/v4/personal_access_tokens/self';
  const revoke = forge.routes[route];
  forge.routes[route] = ({ reply }) => reply(503);
  expect((await box.multi('logout gitlab.com --yes')).stderr).toMatch(
    /^multi: .* was not removed, .* 503; .*--no-revoke\n$/,
  );
  forge.routes[route] = revoke;
  expect((await box.multi('logout gitlab.com --yes')).stdout).toContain('Revoked');
  expect(forge.access.size).toBe(0);
});

test("an unknown server's repository checks a token, and without one it says that it did not", async () => {
  const { box } = await startForge('unknown', 'git.corp.test');
  const url = 'https://git.corp.test/acme/app.git';
  const login = (words: string, input: string) => box.multi(`login ${words}`, { input });
  expect((await login(url, PAT)).stderr).toContain('pass --username');
  expect((await login(`${url} -u ann`, 'wrong')).stderr).toContain('turned it down');
  expect((await login(`${url} -u ann`, `${PAT}\nmore`)).stderr).toContain('a line break');
  expect(await box.entries()).toEqual({});
  expect((await login('git.corp.test -u ann', 'any')).stderr).toContain(
    'the token was saved, but not tested',
  );
  await box.must('sh', ['-ec', `git init -q work; git -C work remote add upstream ${url}`]);
  const { stderr } = await box.multi('login -u ann', { input: PAT, cwd: 'work' });
  expect((await box.multi('token', { cwd: 'work' })).stdout).toBe(`${PAT}\n`);
  expect((await box.multi('which upstream', { cwd: 'work' })).stdout).toContain('answers as ann');
  await box.must('sh', ['-c', fixIn(stderr)]);
  expect((await box.multi('token', { cwd: 'work' })).stdout).toBe('any\n');
});

test("a server's own words choose no endpoint on another host", async () => {
  const { box, forge } = await startForge('unknown', 'git.corp.test', 'multi --sign-in');
  const endpoints = {
    authorization_endpoint: 'https://github.com/a',
    token_endpoint: 'https://github.com/t',
  };
  forge.routes['GET git.corp.test/.well-known/oauth-authorization-server'] = ({ reply }) =>
    reply(200, { issuer: 'https://git.corp.test', ...endpoints });
  forge.challenge = `Basic realm="Bitbucket.org HTTP", Bearer authorization_uri=https://login.microsoftonline.com/${TENANT}`;
  await box.config('credential.https://git.corp.test.oauthClientId', 'app');
  const terminal = new Terminal(box, 'GIT_ASKPASS=echo git ls-remote https://git.corp.test/app.git');
  await terminal.exitCode;
  expect(terminal.screen).toContain('names a sign-in server on another host');
  expect([box.opened, forge.requests.filter((one) => !one.includes(' git.corp.test/'))]).toEqual([[], []]);
});

test('under --sign-in, a forge without an app asks for a token, and an unknown server is left to git', async () => {
  const { box } = await startForge('gitea', 'git.corp.test', 'multi --sign-in');
  const terminal = new Terminal(box, 'git clone -q https://git.corp.test/acme/app.git');
  await terminal.answer('Username: ', '\r');
  await terminal.answer('Token for git.corp.test: ', `${PAT}\r`);
  expect(await terminal.exitCode, terminal.screen).toBe(0);
  expect(await box.entry()).toMatchObject({ $account: 'ann' });

  const unknown = await startForge('unknown', 'git.corp.test', 'multi --sign-in');
  const prompted = new Terminal(unknown.box, 'unset GIT_ASKPASS; git clone -q https://git.corp.test/app.git');
  await prompted.answer('Username for', 'ann\r');
  await prompted.answer('Password for', `${PAT}\r`);
  expect(await prompted.exitCode).toBe(0);
});

test('the provider=generic that Git Credential Manager writes does not hide the forge', async () => {
  const { box } = await startForge('gitea', 'git.corp.test');
  await box.must('git', ['config', '--global', 'credential.https://git.corp.test.provider', 'generic']);
  expect((await box.multi('login git.corp.test -u ann', { input: 'garbage' })).code).not.toBe(0);
  expect(await box.multi('login git.corp.test', { input: PAT })).toMatchObject({ code: 0 });
});

test('a gist gets its own scope, and an older GitLab gets an OAuth token as the user oauth2', async () => {
  const github = await startForge('github', 'github.com');
  const terminal = new Terminal(github.box, 'multi login gist.github.com');
  expect((await github.box.nextOpened()).searchParams.get('scopes')).toBe('gist');
  await terminal.answer('Token for', `${PAT}\r`);
  await terminal.exitCode;
  expect(terminal.screen).toContain('lacks the scope gist');

  const { box, forge } = await startForge('gitlab', 'git.corp.test');
  forge.gitUser = () => 'oauth2';
  const url = 'https://git.corp.test/acme/app.git';
  expect((await box.login(`${url} --client-id app -u ann`, forge.consenting())).code).toBe(0);
  for (const one of [url, url.replace('//', '//ann@')]) expect(await box.fetch(one)).toMatchObject(OK);
});

test('a token that only git may use is saved, and an expiry that has come already is not', async () => {
  const { box, forge } = await startForge('gitlab', 'gitlab.com');
  for (const route of Object.keys(forge.routes)) forge.routes[route] = ({ reply }) => reply(401);
  const { stderr } = await box.multi('login gitlab.com -u deployer', { input: PAT });
  const words = fixIn(stderr).replace('multi ', '').replace('OWNER/REPOSITORY', 'acme/app');
  expect(await box.multi(`${words} -u deployer`, { input: PAT })).toMatchObject(OK);
  expect(await box.fetch('https://gitlab.com/acme/app.git')).toMatchObject(OK);

  const github = await startForge('github', 'github.com');
  github.forge.routes['GET api.github.com/user'] = ({ reply }) =>
    reply(200, { login: 'ann' }, { 'GitHub-Authentication-Token-Expiration': new Date().toUTCString() });
  expect((await github.box.multi('login github.com', { input: PAT })).code).toBe(0);
  expect(await github.box.entry()).not.toHaveProperty('password_expiry_utc');
});

test('nobody is sent to a page of a forge that is not there, and the advice leads to it', async () => {
  const { box, forge } = await startForge('gitlab', 'git.corp.test/a/b/c');
  const { code, stderr } = await box.multi('login git.corp.test --forge gitlab --client-id app');
  expect([code, box.opened]).toEqual([2, []]);
  await box.must('sh', ['-c', fixIn(stderr).replace('FOLDER', 'a/b/c')]);
  expect((await box.login('git.corp.test --forge gitlab --client-id app', forge.consenting())).code).toBe(0);
});

test('a device code is polled later than the server asks, and later still after slow_down', async () => {
  const { box, forge } = await startForge('github', 'github.com');
  const polls = [];
  const route = 'POST github.com/login/oauth/access_token';
  const grant = forge.routes[route];
  forge.routes[route] = (call) => (polls.push(performance.now()), grant(call));
  forge.pending.push({ error: 'authorization_pending' }, { error: 'slow_down', interval: 1 });
  expect((await box.login('github.com --client-id app', () => undefined)).code).toBe(0);
  expect(polls[1] - polls[0]).toBeGreaterThan(1150);
  expect(polls[2] - polls[1]).toBeGreaterThan(1350);
});

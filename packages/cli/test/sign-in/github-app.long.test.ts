// A stand-in for GitHub's App endpoints, written from its documentation. It verifies each JWT.
import { needs, SecretsManager, useCurrentGit } from '@git-credential-multi/testing';
import { generateKeyPairSync, randomUUID, verify } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { fixIn, sh } from '../commands/pasting';
import { PAT, startForge } from './forge-fakes';
import { ourLines } from './provider';
import { loginIn } from './rig';

const test = needs('openssl', 'gitea');
const OK = { code: 0, stderr: '' };
const [APP, SITE] = ['https://github.com/acme/app.git', 'https://github.com/acme/site.git'];
const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const PEM = privateKey.export({ type: 'pkcs1', format: 'pem' }).toString();

async function withApp(line = 'multi') {
  const { box, forge } = await startForge('github', 'github.com', line);
  const github = {
    /** The repositories of each token that was minted. */
    minted: new Map<string, string[] | undefined>(),
    life: 3600,
    /** How far its clock is ahead. */
    skew: 0,
    /** How long git turns a new token down. */
    spreading: 0,
    isDown: false,
  };
  const asApp =
    (answer) =>
    ({ token = '', body, reply }) => {
      const now = Date.now() / 1000 + github.skew;
      const date = { date: new Date(now * 1000).toUTCString() };
      if (github.isDown) return reply(503);
      const [header, payload = '', signature = ''] = token.split('.');
      const isSigned = verify(
        'sha256',
        Buffer.from(`${header}.${payload}`),
        publicKey,
        Buffer.from(signature, 'base64url'),
      );
      const { iss, iat, exp } = isSigned ? JSON.parse(Buffer.from(payload, 'base64url').toString()) : {};
      const isGood = iss === 4711 && iat <= now && now < exp && exp <= now + 600;
      return isGood
        ? reply(body ? 201 : 200, answer(body && JSON.parse(body), now), date)
        : reply(401, {}, date);
    };
  const installation = asApp(() => ({ id: 7 }));
  Object.assign(forge.routes, {
    'GET api.github.com/app': asApp(() => ({ slug: 'deployer' })),
    'GET api.github.com/app/installations': asApp(() => [{ id: 7 }]),
    'GET api.github.com/orgs/acme/installation': installation,
    'GET api.github.com/repos/acme/app/installation': installation,
    'GET api.github.com/repos/acme/site/installation': installation,
    'POST api.github.com/app/installations/7/access_tokens': asApp(({ repositories }, now) => {
      const token = `ghs_${randomUUID()}.${'x'.repeat(480)}`;
      github.minted.set(token, repositories);
      setTimeout(() => forge.access.add(token), github.spreading);
      return { token, expires_at: new Date((now + github.life) * 1000).toISOString() };
    }),
  });
  forge.gitUser = (token) => (token === PAT ? 'ann' : 'x-access-token');
  const handle = forge.handle.bind(forge);
  forge.handle = (request, response) => {
    const [, owner, name] = /^\/(\w+)\/(\w+)\.git\//.exec(request.url) ?? [];
    const { token } = loginIn(request);
    const isOutside = github.minted.has(token)
      ? owner !== 'acme' || github.minted.get(token)?.includes(name) === false
      : token === PAT && owner === 'acme';
    if (name && isOutside) return response.writeHead(404).end();
    request.url = request.url.replace('/site.git/', '/app.git/');
    return handle(request, response);
  };
  const login = (url = 'github.com', more = '') =>
    box.multi(`login ${url} --app-id 4711 --app-key app.pem ${more}`.trim());
  box.write('app.pem', PEM);
  return { box, forge, github, login };
}

const LINES = {
  'a writable store': 'multi',
  'a read-only store with the agent': 'multi --read-only --agent',
  'an --also store': "multi -f ~/own.enc --also 'ejson'",
};

for (const isCurrent of [false, true]) {
  for (const [name, line] of Object.entries(LINES)) {
    test(`20 fetches at once mint one token for each repository: ${name}, ${isCurrent ? 'a current' : "the system's"} git`, async () => {
      const { box, github, login } = await withApp();
      if (isCurrent) useCurrentGit(box);
      expect(await login()).toMatchObject(OK);
      const before = box.read('.credentials.json.enc');
      await box.use(line);
      const results = await Promise.all(
        Array.from({ length: 20 }, (_, at) => box.fetch(at % 2 ? APP : SITE)),
      );
      expect(results).toMatchObject(Array(20).fill(OK));
      expect([...github.minted.values()].sort()).toEqual([['app'], ['site']]);
      expect([box.read('.credentials.json.enc'), box.exists('own.enc')]).toEqual([before, false]);
      for (const token of github.minted.keys())
        expect((await box.run('grep', ['-rlF', token.slice(0, 40), '.'])).stdout).toBe('');
    });
  }
}

test('a machine that only reads a key in AWS mints with it', async () => {
  const { box, login } = await withApp('multi --backend aws');
  const aws = await SecretsManager.start();
  onTestFinished(() => aws.close());
  Object.assign(box.env, aws.env(), { no_proxy: '127.0.0.1' });
  expect((await login('github.com/acme')).code).toBe(0);
  await box.use('multi --backend aws --read-only');
  expect(await box.fetch(APP)).toMatchObject(OK);
});

test('the key shows nowhere, and a token for the whole installation serves where no repository is known', async () => {
  const { box, github, login } = await withApp();
  await login();
  const outputs = await Promise.all([
    ...['list', 'list --json', 'show github.com', 'doctor', `which ${APP}`].map((words) => box.multi(words)),
    box.run('git', ['credential', 'fill'], { input: 'url=https://github.com\n', env: { MULTI_TRACE: '1' } }),
  ]);
  for (const { stdout, stderr } of outputs) expect(stdout + stderr).not.toMatch(/PRIVATE KEY|MII/);
  expect(outputs[0].stdout).toMatch(/app-deployer +app-key +refreshes itself/);
  expect([...github.minted.values()]).toEqual([undefined]);
  expect(await box.json(`token ${SITE}`)).toMatchObject({ username: 'x-access-token' });
  expect([...github.minted.values()]).toEqual([undefined, ['site']]);
  expect((await box.multi('logout github.com --yes')).code).toBe(0);
  expect(await box.gitGets(APP)).toBeUndefined();
});

test('a token is minted anew near its end and after a rejection, and an old one serves while GitHub is down', async () => {
  const { box, forge, github, login } = await withApp();
  await login();
  github.life = 16;
  await box.fetch(APP);
  await sleep(8500);
  github.isDown = true;
  expect(await box.fetch(APP)).toMatchObject(OK);
  Object.assign(github, { isDown: false, life: 3600 });
  expect([await box.fetch(APP), github.minted.size]).toMatchObject([OK, 2]);

  forge.access.clear();
  expect(ourLines((await box.fetch(APP)).stderr)).toEqual([expect.stringContaining('run the command again')]);
  expect([await box.fetch(APP), github.minted.size]).toMatchObject([OK, 3]);
});

test('a wrong clock, and a token that takes a moment to work, do not fail git', async () => {
  const { box, github, login } = await withApp();
  Object.assign(github, { skew: -7200, spreading: 1500 });
  expect(await login()).toMatchObject(OK);
  for (let round = 0; round < 2; round++) expect(await box.fetch(APP)).toMatchObject(OK);
  expect(github.minted.size).toBe(1);
});

test("beside a person's account, the app serves the repositories where it is installed", async () => {
  const { box, login } = await withApp();
  await box.must('multi', ['login', 'github.com'], { input: PAT });
  await login();
  for (const url of [APP, 'https://github.com/hobby/app.git']) expect(await box.fetch(url)).toMatchObject(OK);
});

test('a wrong key, a file that is none, and an owner without the app save nothing', async () => {
  const { box, login } = await withApp();
  expect((await login('github.com/other')).stderr).toContain('is not installed for github.com/other');
  box.write('app.pem', publicKey.export({ type: 'spki', format: 'pem' }));
  expect((await login()).stderr).toContain('holds no RSA private key');
  await sh(box, 'openssl genrsa -out app.pem 2048');
  const { stderr } = await login();
  expect([stderr, await box.entries()]).toEqual([expect.stringContaining('turned down the key'), {}]);

  // As Notepad saves it.
  box.write('right.pem', Buffer.from(`\ufeff${PEM.replaceAll('\n', '\r\n')}`, 'utf16le'));
  await sh(box, fixIn(stderr).replace('FILE', 'right.pem'));
  expect(await box.fetch(APP)).toMatchObject(OK);
  expect(ourLines((await box.fetch('https://github.com/hobby/app.git')).stderr)).toEqual([
    expect.stringContaining('is not installed for github.com/hobby/app'),
  ]);
});

test('doctor reports a key that GitHub has turned down, until it is replaced', async () => {
  const { box, login } = await withApp();
  await sh(box, 'openssl genrsa -out old.pem 2048');
  await sh(box, 'multi login github.com/acme --app-id 4711 --app-key old.pem --no-check');
  const [line] = ourLines((await box.fetch(APP)).stderr);
  expect(line).toContain('turned down the key');
  expect((await box.multi('doctor')).stdout).toContain('has not been replaced');
  await sh(box, fixIn(line).replace('FILE', 'app.pem'));
  expect((await box.multi('doctor')).stdout).not.toContain('has not been replaced');
  expect(await box.fetch(APP)).toMatchObject(OK);
  expect((await login()).code).toBe(0);
});

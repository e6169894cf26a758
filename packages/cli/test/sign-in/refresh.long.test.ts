import { Gnupg, needs, SecretsManager, startKeyring } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fixIn } from '../commands/pasting';
import { Server, setUp } from './provider';
import { listen, SignInBox } from './rig';

const OK = { code: 0, stderr: '' };

const BACKENDS = {
  ejson: (box) => box.sshKey(),
  gpg(box) {
    const gnupg = new Gnupg(box.home);
    onTestFinished(() => gnupg.stop());
  },
  async keychain(box) {
    const keyring = await startKeyring(box.home);
    onTestFinished(() => keyring.stop());
    Object.assign(box.env, keyring.env);
  },
  async aws(box) {
    const aws = await SecretsManager.start();
    onTestFinished(() => aws.close());
    Object.assign(box.env, aws.env());
  },
};

async function expired(backend = 'ejson', flags = '') {
  const { box, server } = await setUp(`multi --backend ${backend} ${flags}`);
  await BACKENDS[backend](box);
  await server.signInLongAgo(box);
  return { box, server };
}

function ourLines(stderr: string) {
  return stderr.match(/^git-credential-multi: .*/gm) ?? [];
}

async function retries(box) {
  return (await box.run('git', ['credential', 'capability'])).stdout.includes('state');
}

const real = needs('gpg', 'dbus-daemon', 'gnome-keyring-daemon');
for (const backend of Object.keys(BACKENDS)) {
  for (const flag of ['--no-agent', '--agent']) {
    real(`20 fetches at once make one refresh, and all succeed: ${backend} ${flag}`, async () => {
      const { box, server } = await expired(backend, flag);
      const results = await Promise.all(Array.from({ length: 20 }, () => box.fetch(server.url)));
      expect(results).toMatchObject(Array(20).fill(OK));
      expect(server.refreshes).toBe(1);
      expect(await box.entry()).not.toHaveProperty('$attempt');
    });
  }
}

test('two machines on one AWS store make one refresh between them', async () => {
  const { box, server } = await expired('aws', '--agent');
  const other = await new SignInBox().use('multi --backend aws --agent');
  Object.assign(
    other.env,
    ...Object.entries(box.env).flatMap(([name, value]) => (/^AWS/.test(name) ? { [name]: value } : [])),
  );
  server.tokenFault = (_request, _response, go) => setTimeout(go, 1500);
  const results = await Promise.all([box, other, box, other].map((one) => one.fetch(server.url)));
  expect(results).toMatchObject(Array(4).fill(OK));
  expect(server.refreshes).toBe(1);
});

test('a 401 costs the access token and not the sign-in', async () => {
  const { box, server } = await expired('ejson', '--agent');
  await box.fetch(server.url);
  await server.end((await box.entry()).password);
  if (!(await retries(box))) {
    expect(ourLines((await box.fetch(server.url)).stderr)).toEqual([
      expect.stringContaining('run the command again'),
    ]);
    expect(await box.entry()).not.toHaveProperty('password');
  }
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(server.refreshes).toBe(2);
});

test('a server that takes only bearer tokens gets one, from a git that can send it', async () => {
  const { box, server } = await expired();
  server.challenge = 'Bearer realm="git"';
  const before = await box.entry();
  const request = { protocol: 'http', host: new URL(server.url).host, 'capability[]': 'authtype' };
  const { reply } = await box.helper(['get'], { ...request, 'wwwauth[]': server.challenge });
  expect(reply).toMatchObject({ authtype: 'Bearer', credential: (await box.entry()).password });
  if (await retries(box)) {
    expect(await box.fetch(server.url)).toMatchObject(OK);
    expect(server.admitted).toContain('ann Bearer');
  }
  expect((await box.entry()).$saved).toBe(before.$saved);
});

test('a refresh does not change which of two accounts answers', async () => {
  const { box, server } = await expired();
  await server.signIn(box, 'bob');
  // Without a binding, the newest answers.
  for (const url of [server.url, server.origin]) await box.must('multi', ['use', '--unset', url]);
  const asAnn = server.url.replace('//', '//ann@');
  expect(await box.fetch(asAnn)).toMatchObject(OK);
  expect((await box.fetch(server.url)).stderr).toContain('git uses the account bob');
  expect([server.admitted[0], server.admitted.at(-1), server.refreshes]).toEqual([
    'ann Basic',
    'bob Basic',
    1,
  ]);
  expect((await box.multi(`logout ${server.url}`)).stderr).toContain('name one of the logins');
  expect((await box.multi(`logout ${asAnn}`)).code).toBe(0);
  expect(await box.entry()).toMatchObject({ username: 'bob' });
});

test('a server that hangs is waited for once, and costs nothing', async () => {
  const { box, server } = await expired();
  const before = await box.entry();
  let asked = 0;
  server.tokenFault = () => asked++;
  const results = await Promise.all([1, 2, 3, 4].map(() => box.fetch(server.url)));
  for (const { stderr } of results)
    expect(ourLines(stderr)).toEqual([expect.stringContaining('did not answer in 10 s')]);
  expect(asked).toBe(1);
  expect(await box.entry()).toMatchObject(before);
  server.tokenFault = undefined;
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

test('a failing server, a redirect or a bad token is one line, and the sign-in lasts', async () => {
  const { box, server } = await expired();
  let followed = 0;
  const elsewhere = await listen(createServer((_, response) => response.end(String(++followed))));
  const { $refreshToken } = await box.entry();
  const faults = {
    'status 503': (response) => response.writeHead(503).end('{"error":"invalid_grant"}'),
    'a redirect, which is not followed': (response) =>
      response.writeHead(307, { location: `http://127.0.0.1:${elsewhere}/` }).end(),
    'not that of an OAuth server': (response) => response.end('<html>Accept the terms of this network'),
    'refused with invalid_client (no …)': (response) =>
      response
        .writeHead(401)
        .end(JSON.stringify({ error: 'invalid_client', error_description: `no ${$refreshToken}` })),
    'cannot reach': (response) => response.destroy(),
  };
  for (const [reason, fault] of Object.entries(faults)) {
    server.tokenFault = (_, response) => fault(response);
    expect(ourLines((await box.fetch(server.url)).stderr)).toEqual([expect.stringContaining(reason)]);
    expect(await box.entry()).toMatchObject({ $refreshToken });
  }
  expect(followed).toBe(0);

  // The refresh token that comes beside a bad access token is the only one that works from then on.
  server.tokenFault = undefined;
  let spoil = true;
  server.provider.use(async (context, next) => {
    await next();
    if (spoil && context.body?.access_token) context.body.access_token += '\nhost=evil.test';
  });
  expect(ourLines((await box.fetch(server.url)).stderr)).toEqual([expect.stringContaining('a line break')]);
  spoil = false;
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

needs('unshare')('a store that cannot be written keeps its refresh token unspent', async () => {
  const { box, server } = await setUp('multi -f ~/vault/store');
  await box.sshKey();
  await server.signInLongAgo(box);
  const script = 'mount --bind -o ro vault vault && git ls-remote "$1"';
  const { stderr } = await box.run('unshare', ['-rm', 'sh', '-c', script, 'sh', server.url]);
  expect(ourLines(stderr)).toEqual([expect.stringMatching(/was not refreshed: .*read-only/)]);
  await box.use('multi -f ~/vault/store --read-only');
  expect(ourLines((await box.fetch(server.url)).stderr)).toEqual([
    expect.stringContaining('only reads is not refreshed'),
  ]);
  expect((await box.multi('list')).stdout).not.toContain('refreshes itself');
  expect((await box.multi('doctor')).stdout).toMatch(/^warning.*cannot be refreshed/m);
  expect(server.refreshes).toBe(0);
  await box.use('multi -f ~/vault/store');
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

/** Starts a `get`, and gives a function that signals it and all that it has started. */
function startGet(box, server) {
  const child = box.start('git', ['credential', 'fill']);
  child.stdin.end(`url=${server.url}\n`);
  const ended = once(child.stdout.resume(), 'close').then(() => once(child.stderr.resume(), 'close'));
  const signal = (name) => {
    if (child.exitCode === null && !child.signalCode) process.kill(-child.pid, name);
  };
  return { signal, ended: Promise.race([ended, once(child, 'close')]) };
}

for (const backend of Object.keys(BACKENDS)) {
  real(
    `a kill at any moment of a refresh leaves a store that opens, and at worst advice: ${backend}`,
    async () => {
      const { box, server } = await expired(backend, '--no-agent');
      server.lifetime = 1;
      const start = Date.now();
      await startGet(box, server).ended;
      const span = Date.now() - start;
      const steps = Number(process.env.MULTI_TEST_RUNS ?? 5);
      const moments = [
        // The request is out and never arrives; it arrives, and its reply is lost.
        () => new Promise((done) => (server.tokenFault = done)),
        () => once(server.provider, 'grant.success'),
        ...Array.from({ length: steps }, (_, step) => () => sleep((span * (step + 0.5)) / steps)),
      ];
      const outcomes = [];
      for (const moment of moments) {
        await sleep(600);
        const { signal, ended } = startGet(box, server);
        await moment();
        signal('SIGKILL');
        await ended;
        server.tokenFault = undefined;
        await sleep(600);
        const { code, stdout, stderr } = await box.multi(['token', server.url]);
        outcomes.push(code);
        if (code === 0 || !stderr.includes('has ended')) {
          // A token that lasts a second may have expired on its way.
          expect(stdout + stderr).not.toContain('not refreshed');
          expect(await server.provider.RefreshToken.find((await box.entry()).$refreshToken)).toMatchObject({
            isValid: true,
          });
          continue;
        }
        expect(stderr).toMatch(/the server has ended the sign-in .*"multi login /);
        await server.signIn(box);
      }
      expect(outcomes[1]).toBe(1);
    },
    900_000,
  );
}

test('Ctrl-C while the server answers does not cost the sign-in', async () => {
  const { box, server } = await expired();
  const { $refreshToken } = await box.entry();
  const { signal } = startGet(box, server);
  server.tokenFault = (_request, _response, go) => {
    signal('SIGINT');
    setTimeout(go, 200);
  };
  await vi.waitFor(async () => expect(await box.entry()).not.toMatchObject({ $refreshToken }), {
    timeout: 60_000,
  });
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(server.refreshes).toBe(1);
});

real('migrate, export and import, and a merge keep a sign-in whole', async () => {
  const { box, server } = await expired();
  const before = await box.entry();
  for (const backend of ['gpg', 'keychain', 'aws']) {
    await BACKENDS[backend](box);
    await box.must('multi', ['migrate', '--to', backend, '--move', '--switch']);
    expect(await box.entry()).toEqual(before);
  }
  await box.must('sh', [
    '-ec',
    'multi export all.json; multi import all.json -f here.enc; cp here.enc there.enc',
  ]);

  // One machine refreshes. The other has the old refresh token still, and learns that it is dead.
  await box.use('multi -f ~/there.enc');
  expect(await box.fetch(server.url)).toMatchObject(OK);
  const refreshed = await box.entry();
  await box.use('multi -f ~/here.enc');
  server.tokenFault = (_, response) => response.writeHead(400).end('{"error":"invalid_grant"}');
  expect((await box.fetch(server.url)).stderr).toContain('has ended');
  await box.must('multi', ['merge', 'there.enc']);
  expect(await box.entry()).toEqual(refreshed);
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

needs('openssl', 'tinyproxy')(
  "signing in and refreshing go by git's proxy and trust git's authority",
  async () => {
    const box = await new SignInBox().use();
    const server = await Server.start(box, await box.certify('IP:127.0.0.1'));
    const spare = createServer();
    const port = await listen(spare);
    await new Promise((done) => spare.close(done));
    const config = `Listen 127.0.0.1\nPort ${port}\nBasicAuth ann proxy-secret\nLogFile "${box.write('log', '')}"\n`;
    box.start('tinyproxy', ['-d', '-c', box.write('tinyproxy.conf', config)]);
    await vi.waitFor(() => expect(box.read('log')).toContain('Accepting connections'), { timeout: 60_000 });
    const tunnels = () => box.read('log').split('): CONNECT ').length - 1;
    const attempt = async (env = {}) =>
      (await box.multi(`login ${server.url} --client-id app`, { env })).stderr;

    expect(await attempt({ https_proxy: `127.0.0.1:${port}` })).toMatch(
      /^multi: the proxy .* refused .* with 407; .*\n$/,
    );
    expect(await attempt({ ALL_PROXY: `socks5://ann:proxy-secret@127.0.0.1:${port}` })).toMatch(
      /^multi: git's proxy is not an HTTP proxy[^@]*$/,
    );
    await box.config('http.proxy', `http://ann:proxy%2Dsecret@127.0.0.1:${port}`);
    const fix = fixIn(await attempt({ GIT_SSL_NO_VERIFY: '1' }));
    await box.must('sh', ['-c', fix.replace('FILE', "'~/ca.pem'")]);

    await server.signInLongAgo(box);
    const before = tunnels();
    expect((await box.multi(['token', server.url])).code).toBe(0);
    expect([server.refreshes, tunnels()]).toEqual([1, before + 1]);
    expect(await box.fetch(server.url)).toMatchObject(OK);
    const direct = tunnels();
    expect(
      (await box.multi(`logout ${server.url}`, { env: { no_proxy: 'other.test, 127.0.0.0/8' } })).stdout,
    ).toContain('Revoked');
    expect(tunnels()).toBe(direct);
  },
);

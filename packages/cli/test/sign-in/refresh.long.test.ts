import { Gnupg, needs, SecretsManager, startKeyring } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fixIn } from '../commands/pasting';
import { ourLines, setUp } from './provider';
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

function refreshIsSaved(box) {
  return vi.waitFor(async () => expect(await box.entry()).not.toHaveProperty('$attempt'), {
    timeout: 60_000,
  });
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
  expect((await box.multi(`logout ${server.url}`)).stderr).toContain('has several logins');
  expect((await box.multi(`logout ${asAnn}`)).code).toBe(0);
  expect(await box.entry()).toMatchObject({ username: 'bob' });
});

test('a server that is slow is waited for once, and its late reply is saved', async () => {
  const { box, server } = await expired();
  const held = [];
  server.tokenFault = (_request, _response, go) => held.push(go);
  const results = await Promise.all([1, 2, 3, 4].map(() => box.fetch(server.url)));
  for (const { stderr } of [...results, await box.fetch(server.url)])
    expect(ourLines(stderr)).toEqual([expect.stringContaining('did not answer in 10 s')]);
  expect(held).toHaveLength(1);
  held[0]();
  await refreshIsSaved(box);
  expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(server.refreshes).toBe(1);
});

test('a token that is still good is given without a refresh, and in its last minute despite a silent server', async () => {
  const { box, server } = await setUp();
  await server.signIn(box);
  let asked = 0;
  server.tokenFault = () => asked++;
  const withSecondsLeft = (seconds: number) => {
    const end = Math.floor(Date.now() / 1000) + seconds;
    const $issued = new Date((end - 3600) * 1000).toISOString();
    return box.change({ password_expiry_utc: String(end), $issued });
  };
  await withSecondsLeft(200);
  expect([await box.fetch(server.url), asked]).toMatchObject([OK, 0]);
  await withSecondsLeft(59);
  for (let round = 0; round < 2; round++) expect(await box.fetch(server.url)).toMatchObject(OK);
  expect(asked).toBe(1);
});

test('a failure that repeats is not sent at every command, and only a refusal advises a new sign-in', async () => {
  const { box, server } = await expired();
  let asked = 0;
  const failWith = (status: number, body: object) => {
    server.tokenFault = (_, response) => void (asked++, response.writeHead(status).end(JSON.stringify(body)));
  };
  failWith(400, { error: 'temporarily_unavailable' });
  const said = [];
  while (!said.at(-1)?.includes('the next try is in'))
    said.push(...ourLines((await box.fetch(server.url)).stderr));
  expect(asked).toBe(said.length - 1);
  for (const line of said) expect(line).toMatch(/temporarily_unavailable; try again later(?!.*multi login)/);

  failWith(401, { error: 'invalid_client' });
  const refused = await vi.waitFor(
    async () => {
      const [line] = ourLines((await box.fetch(server.url)).stderr);
      expect(line).toContain('invalid_client');
      return line;
    },
    { timeout: 100_000, interval: 1000 },
  );
  expect(refused).not.toContain('try again');
  expect((await box.multi('doctor')).stdout).toMatch(/^warning.*was not refreshed: .*invalid_client/m);
  server.tokenFault = undefined;
  await box.login(fixIn(refused).replace('multi login ', ''), server.consenting('ann'));
  expect((await box.multi('doctor')).stdout).not.toContain('was not refreshed');
});

test.each([
  ['no access token', { access_token: '' }, 200],
  ['an error beside it', { error: 'server_error' }, 500],
])('a refresh token is kept from a reply with %s', async (_, patch, status) => {
  const { box, server } = await expired();
  let spoil = true;
  server.provider.use(async (context, next) => {
    await next();
    if (spoil && context.body?.access_token)
      Object.assign(context, { body: { ...context.body, ...patch }, status });
  });
  expect((await box.fetch(server.url)).code).not.toBe(0);
  spoil = false;
  expect(await box.fetch(server.url)).toMatchObject(OK);
});

needs('unshare')('a reply that meets a full disk serves git, and is saved once there is room', async () => {
  const { box, server } = await expired();
  await box.use('multi -f ~/disk/store');
  server.tokenFault = (_request, _response, go) => {
    box.write('asked', '');
    void vi.waitFor(() => box.read('full'), { timeout: 60_000 }).then(go);
  };
  const script = `mkdir disk; mount -t tmpfs -o size=256k,mode=700 none disk; cp .credentials.json.enc disk/store
    (until [ -e asked ]; do sleep 0.1; done; cat /dev/zero >disk/filler 2>/dev/null || : >full) &
    git ls-remote "$1"; rm disk/filler
    while multi export | grep -q attempt; do sleep 0.2; done
    git ls-remote "$1"`;
  const { code, stderr } = await box.run('unshare', ['-rm', 'sh', '-ec', script, 'sh', server.url]);
  expect(stderr).toMatch(/kept in memory until it can be saved: .*the disk is full/);
  expect([code, server.refreshes]).toEqual([0, 1]);
});

test('a store with a passphrase or a key in a variable is refreshed without the agent, and without another prompt', async () => {
  const { box, server } = await expired();
  server.lifetime = 1;
  const key = box.read('.ssh/id_ed25519');
  await box.must('ssh-keygen', ['-q', '-p', '-N', 'open sesame', '-f', '.ssh/id_ed25519']);
  await box.use('multi --no-agent');
  const SSH_ASKPASS = box.script('askpass', 'echo >>"$HOME/prompts"; echo open sesame');
  await box.gitGets(server.url, { env: { SSH_ASKPASS, SSH_ASKPASS_REQUIRE: 'force' } });
  expect([server.refreshes, box.read('prompts')]).toEqual([1, '\n']);

  await sleep(1000);
  server.lifetime = 3600;
  await box.use('multi --key-env CI_KEY');
  expect(await box.fetch(server.url, { env: { CI_KEY: key } })).toMatchObject(OK);
  expect(server.refreshes).toBe(2);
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
    'did not reply as an OAuth server does': (response) =>
      response.end('<html>Accept the terms of this network'),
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
    expect.stringContaining('cannot be refreshed because git only reads'),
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
    `a kill of git and its helper at any moment of a refresh does not cost the sign-in: ${backend}`,
    async () => {
      const { box, server } = await expired(backend, '--no-agent');
      server.lifetime = 1;
      const start = Date.now();
      await startGet(box, server).ended;
      const span = Date.now() - start;
      const steps = Number(process.env.MULTI_TEST_RUNS ?? 5);
      const moments = [
        () => once(server.provider, 'grant.success'),
        ...Array.from({ length: steps }, (_, step) => () => sleep((span * (step + 0.5)) / steps)),
      ];
      for (const moment of moments) {
        await sleep(1100);
        const { signal, ended } = startGet(box, server);
        await moment();
        signal('SIGKILL');
        await ended;
      }
      server.lifetime = 3600;
      await sleep(1100);
      await vi.waitFor(async () => expect(await box.fetch(server.url)).toMatchObject(OK), {
        timeout: 60_000,
      });
    },
    900_000,
  );
}

test.each(['SIGINT', 'SIGQUIT', 'SIGHUP', 'SIGSTOP'])(
  '%s while the server answers does not cost the sign-in',
  async (name) => {
    const { box, server } = await expired();
    const { $refreshToken } = await box.entry();
    const { signal } = startGet(box, server);
    server.tokenFault = (_request, _response, go) => {
      signal(name);
      setTimeout(go, 200);
    };
    await vi.waitFor(async () => expect(await box.entry()).not.toMatchObject({ $refreshToken }), {
      timeout: 60_000,
    });
    expect(await box.fetch(server.url)).toMatchObject(OK);
    expect(server.refreshes).toBe(1);
    signal('SIGKILL');
  },
);

test('a kill of the refresher itself leaves a store that opens, and advice that works', async () => {
  const { box, server } = await expired();
  server.provider.use(async (context, next) => {
    await next();
    const { $attempt } = context.body?.access_token ? await box.entry() : {};
    if ($attempt) process.kill(parseInt($attempt.split(' ')[2], 10), 'SIGKILL');
  });
  expect((await box.fetch(server.url)).stderr).toContain('has crashed');
  const { stderr } = await box.fetch(server.url);
  expect(stderr).toMatch(/the server has ended the sign-in .*"multi login /);
  await box.login(fixIn(stderr).replace('multi login ', ''), server.consenting('ann'));
  expect(await box.fetch(server.url)).toMatchObject(OK);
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

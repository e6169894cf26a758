import { needs } from '@git-credential-multi/testing';
import { bech32 } from '@scure/base';
import { hkdfSync } from 'node:crypto';
import { once } from 'node:events';
import { renameSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { CLEAR, expectRefusal, PASSPHRASE, SECRET, SILENT, STORE, User } from './user';

const withAgent = needs('ssh-keygen', 'ssh-agent');
const KEYS = {
  ed25519: (user: User) => user.lockedKey(),
  RSA: (user: User) => user.rsaKey('.ssh/id_rsa', '-N', PASSPHRASE),
};

for (const [type, makeKey] of Object.entries(KEYS)) {
  withAgent(`an ${type} key in ssh-agent needs no prompt, and its file opens the store too`, async () => {
    const user = new User();
    const key = await makeKey(user);
    await user.startSshAgent();
    await user.sshAdd(key);
    await user.expectRoundTrip([], user.askpass());
    expect(user.prompts()).toEqual([]);

    await user.sshAdd('-D');
    expectRefusal(await user.get(), 'or load the key with "ssh-add ');
    await user.expectOpens([], user.askpass());
    expect(user.prompts()).toHaveLength(1);
  });

  withAgent(`an ${type} key that only ssh-agent holds makes, opens and converts a store`, async () => {
    const user = new User();
    const key = await makeKey(user);
    await user.startSshAgent();
    await user.sshAdd(key);
    const fingerprint = await user.fingerprint(key);
    renameSync(`${key}.pub`, user.path('vault.pub'));
    rmSync(key);
    expect((await user.store()).stderr).toContain(fingerprint);
    await user.must('ejson', ['-d']);
    await user.must('ejson', ['-e']);
    await user.expectOpens();
    await user.expectRoundTrip(['-k', 'vault.pub', '-f', 'second']);
  });
}

withAgent('a store that was made from the key file opens through ssh-agent alone', async () => {
  const user = new User();
  const key = await user.sshKey();
  await user.store();
  await user.startSshAgent();
  await user.sshAdd(key);
  rmSync(user.path('.ssh'), { recursive: true });
  await user.expectOpens();
  // With -k, only that key is taken from the agent.
  expectRefusal(await user.get(['-k', await user.sshKey('other')]), 'no key here opens');
});

needs(
  'ssh-keygen',
  'ssh-agent',
  'age',
)('a store that age wrote anew takes the passphrase once', async () => {
  const user = new User();
  const key = await user.lockedKey();
  await user.startSshAgent();
  await user.sshAdd(key);
  await user.store();
  await user.must('age', ['-R', `${key}.pub`, '-o', STORE], { input: await user.must('ejson', ['-l']) });
  expectRefusal(await user.get(), /try again in a terminal\n/);
  const before = user.bytes();
  await user.expectOpens(['--read-only'], user.askpass());
  expect([user.bytes(), user.prompts().length]).toEqual([before, 1]);
  for (const prompts of [1, 0]) {
    await user.expectOpens([], user.askpass());
    expect(user.prompts()).toHaveLength(prompts);
  }
});

withAgent('an agent that asks its owner does so once to open, and never under the lock', async () => {
  const user = new User();
  const key = await user.lockedKey();
  await user.startSshAgent();
  await user.sshAdd('-c', key);
  const asked = (count: number) => Array(count).fill(expect.stringMatching(/^Allow use of key/));
  user.askpass('yes');
  expect(await user.store()).toMatchObject(SILENT);
  expect(user.prompts()).toEqual(asked(3));
  expect(await user.store([], { host: 'other.test' })).toMatchObject(SILENT);
  expect(user.prompts()).toEqual(asked(1));
  await user.must('ejson', ['-d']);
  await user.must('ejson', ['-e']);
  expect([user.prompts(), user.exists(CLEAR)]).toEqual([asked(2), false]);

  user.askpass('no');
  rmSync(key);
  expectRefusal(await user.get(), /ssh-agent did not sign with SHA256:\S+ it refused/);
});

withAgent('an ECDSA key cannot serve from ssh-agent, and no message says that it can', async () => {
  const user = new User();
  const key = await user.lockedKey('.ssh/id_ecdsa', '-t', 'ecdsa');
  await user.startSshAgent();
  await user.sshAdd(key);
  await user.store();
  expectRefusal(await user.get(), /needs a passphrase.*try again in a terminal\n/);
  rmSync(key);
  expectRefusal(await user.store(['-k', key, '-f', 'second']), 'only its public half is here');
});

withAgent('a key comment of several lines does not spoil the store', async () => {
  const user = new User();
  const key = await user.sshKey('key', '-C', 'one\ntwo\u2028three');
  await user.startSshAgent();
  await user.sshAdd(key);
  expect((await user.store()).stderr).toContain('(one two three)');
  await user.expectOpens();
});

needs('ssh-keygen')('an agent that is gone or silent leaves the passphrase to do', async () => {
  const user = new User();
  await user.lockedKey();
  await user.store([], {}, user.askpass());
  const silent = createServer((connection) => connection.resume()).listen(user.path('run/silent'));
  onTestFinished(() => void silent.close());
  for (const name of ['run/gone', 'run/silent'])
    await user.expectOpens([], { env: { ...user.askpass().env, SSH_AUTH_SOCK: user.path(name) } });
});

needs('ssh-keygen', 'age')('the identity is the documented function of an ssh-keygen signature', async () => {
  const user = new User();
  const key = await user.sshKey();
  await user.store();
  const [, salt = ''] = /^-> multi-hint \S+ \S+ (\S+)$/m.exec(user.read(STORE)) ?? [];
  const armored = await user.must('ssh-keygen', ['-Y', 'sign', '-n', 'git-credential-multi', '-f', key], {
    input: `identity ${salt}`,
  });
  const signature = Buffer.from(armored.split('-----')[2] ?? '', 'base64').subarray(-64);
  const scalar = Buffer.from(hkdfSync('sha256', signature, salt, 'git-credential-multi/v1/ssh-agent', 32));
  user.write('derived', bech32.encode('age-secret-key-', bech32.toWords(scalar)).toUpperCase());
  expect(await user.must('age', ['-d', '-i', 'derived', STORE])).toContain(SECRET);
});

withAgent('a key that comes with a certificate is not one to make a store for', async () => {
  const user = new User();
  const key = await user.sshKey('daily');
  await user.must('ssh-keygen', [
    '-s',
    await user.sshKey('authority'),
    '-I',
    'ann',
    '-V',
    '+12h',
    `${key}.pub`,
  ]);
  await user.startSshAgent();
  await user.sshAdd(key);
  expect((await user.store()).stderr).toMatch(/it comes with a certificate.*so made the key/);
  await user.sshAdd('-D');
  await user.expectOpens();
});

needs(
  'ssh-keygen',
  'ssh-agent',
  'ssh',
)('the IdentityAgent of ~/.ssh/config is asked', async () => {
  const user = new User();
  await user.startSshAgent();
  await user.sshAdd(await user.sshKey('vault'));
  const socket = user.path('run/with space');
  renameSync(user.env.SSH_AUTH_SOCK, socket);
  user.write('.ssh/config', `Include ${user.write('more', `Host *\n  IdentityAgent "${socket}"\n`)}\n`);
  const unset = { env: { SSH_AUTH_SOCK: undefined } };
  expect((await user.store([], {}, unset)).stderr).toContain('a key in your ssh-agent');
  await user.expectOpens([], unset);
  // A desktop's own agent, which is empty, does not hide it.
  await user.startSshAgent();
  await user.expectOpens();
});

withAgent('an agent that lists its keys only once it is unlocked is waited for, with a line', async () => {
  const user = new User();
  await user.startSshAgent();
  await user.sshAdd(await user.sshKey('vault'));
  await user.store();
  const [held, real] = [[], user.env.SSH_AUTH_SOCK];
  const pass = (client) => client.pipe(connect(real)).pipe(client);
  let arrive = (client) => held.push(client);
  const vault = createServer((client) => arrive(client.on('error', () => {}))).listen(user.path('run/vault'));
  onTestFinished(() => void vault.close());

  const helper = user.start('git-credential-multi', ['get'], {
    env: { SSH_AUTH_SOCK: user.path('run/vault') },
  });
  helper.stdin.end('url=https://h.test\n');
  expect(String(await once(helper.stderr, 'data'))).toContain('waiting for ssh-agent');
  arrive = pass;
  pass(held.at(-1));
  expect(await text(helper.stdout)).toContain(SECRET);
});

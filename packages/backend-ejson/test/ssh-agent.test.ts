import { needs } from '@git-credential-multi/testing';
import { bech32 } from '@scure/base';
import { hkdfSync } from 'node:crypto';
import { renameSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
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
    expectRefusal(await user.get(), 'or load the key with ssh-add');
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

import { fromBytes } from '@git-credential-multi/core';
import { assertClonesAndPushes, needs, startGitServer, Terminal } from '@git-credential-multi/testing';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { AgentBox, PASSPHRASE } from './rig';

test('git clones and pushes through the agent', async () => {
  const box = new AgentBox();
  await assertClonesAndPushes(box, box.line);
  expect(box.pid).toBeDefined();
});

test('a get and an unchanged store start no Node, and a write does', async () => {
  const box = new AgentBox();
  await box.save('one');
  await box.save('other', { host: 'other.test' });
  await box.expectShortcut('one');
  await box.expectShortcut('other', { host: 'other.test' });
  await box.expectShortcut(undefined, { host: 'none.test' });
  expect(await box.git('approve', { username: 'ann', password: 'one' })).toMatchObject({
    nodeStarts: 0,
    stderr: '',
  });

  expect(await box.git('approve', { username: 'ann', password: 'two' })).toMatchObject({
    nodeStarts: 1,
    stderr: '',
  });
  expect(await box.password({}, { line: 'multi --no-agent' })).toBe('two');
  await box.git('reject', { username: 'ann', password: 'two' });
  await box.expectShortcut(undefined);
});

for (const shell of ['sh', 'bash'].filter((name) => existsSync(`/bin/${name}`))) {
  test(`any bytes pass through the script under ${shell}`, async () => {
    const box = new AgentBox(
      `!/bin/${shell} ${join(process.env.MULTI_TEST_BIN ?? '', 'git-credential-multi')} --agent -f 'a (b) $c'`,
    );
    box.env.XDG_CONFIG_HOME = box.path(`it's "odd" $x`);
    box.env.multi_request = 'inherited';
    box.env.SHELLOPTS = 'allexport';
    box.script(
      'spy/node',
      `echo >>"$HOME/starts"; env | grep ^multi_ >>"$HOME/exported"; exec "${process.execPath}" "$@"`,
    );
    const bytes = Array.from({ length: 255 }, (_, n) => n + 1).filter((byte) => byte !== 10 && byte !== 13);
    const password = ` %s\\n$(x) ${fromBytes(Buffer.from([...bytes, 0xc3]))}`;
    await box.save(password);
    await box.expectShortcut(password);
    expect(await box.git('approve', { username: 'ann', password })).toMatchObject({ nodeStarts: 0 });

    const long = 'x'.repeat(40_000);
    await box.save(long, { host: 'long.test' });
    await box.expectShortcut(long, { host: 'long.test' });
    expect(box.read('exported')).toBe('');
  });
}

test('it sees at once a file that another process changed', async () => {
  const box = new AgentBox();
  await box.save('one');
  await box.expectShortcut('one');
  await box.save('two', {}, { line: 'multi --no-agent' });
  expect(await box.password()).toBe('two');

  box.write('.credentials.json.enc', 'age-encryption.org/v1\n');
  const damaged = await box.git('fill');
  expect(damaged.password).toBeUndefined();
  expect(damaged.stderr).toMatch(/^git-credential-multi: .* is damaged/);
});

test("one store's secrets never answer for another", async () => {
  const box = new AgentBox();
  for (const folder of ['a', 'b', 'home2']) mkdirSync(box.path(folder));
  const stores = {
    default: {},
    named: { line: 'multi --agent -f ~/named' },
    inA: { line: 'multi --agent -f store', cwd: 'a' },
    inB: { line: 'multi --agent -f store', cwd: 'b' },
    otherHome: { env: { HOME: box.path('home2') } },
  };
  for (const [name, options] of Object.entries(stores)) {
    expect(await box.password({}, options)).toBeUndefined();
    await box.save(name, {}, options);
  }
  for (const [name, options] of Object.entries(stores)) await box.expectShortcut(name, {}, options);
});

test("the helper's flags hold on the short way too", async () => {
  const box = new AgentBox('multi --agent --read-only');
  await box.save('one', {}, { line: 'multi --agent' });
  await box.expectShortcut('one');
  expect(await box.git('reject', { username: 'ann', password: 'one' })).toMatchObject({ nodeStarts: 0 });
  expect(await box.password()).toBe('one');
});

test('a write that fails is shown to the user', async () => {
  const box = new AgentBox();
  await box.save('one');
  box.write('.credentials.json.enc.lock', 'a file where the lock should go');
  const { stderr } = await box.git('approve', { username: 'ann', password: 'two' });
  expect(stderr).toMatch(/^git-credential-multi: cannot take the lock [^\n]*\n$/);
  expect(await box.password()).toBe('one');
});

test('parallel writers lose nothing, through the agent and beside it', async () => {
  const box = new AgentBox();
  const users = Array.from({ length: 20 }, (_, n) => `user${n}`);
  await Promise.all(
    users.map((username, n) =>
      box.save(`for ${username}`, { username }, { line: n % 4 ? box.line : 'multi --no-agent' }),
    ),
  );
  for (const username of users) expect(await box.password({ username })).toBe(`for ${username}`);
});

needs('ssh-keygen')('typing a passphrase starts the agent, so it is typed once', async () => {
  const box = new AgentBox('multi');
  await box.withPassphrase();
  await box.save('one', {}, { line: 'multi --no-agent' });
  expect(await box.password({}, { line: 'multi --no-agent' })).toBe('one');
  expect([box.prompts, box.pid]).toEqual([2, undefined]);

  const refused = await box.git('fill', {}, { env: { GIT_TERMINAL_PROMPT: '0' } });
  expect(refused.stderr).toContain('needs a passphrase');
  expect(box.pid).toBeUndefined();

  const answers = await Promise.all(Array.from({ length: 10 }, () => box.password()));
  expect(answers).toEqual(Array(10).fill('one'));
  await box.save('two');
  await box.expectShortcut('two');
  expect(box.prompts).toBe(3);
});

needs('ssh-keygen', 'script')('a clone asks for the passphrase once, on the terminal', async () => {
  const box = new AgentBox('multi');
  await box.withPassphrase();
  const server = await startGitServer(box);
  await box.save(
    server.password,
    { protocol: 'http', host: new URL(server.url).host },
    { line: 'multi --no-agent' },
  );
  const terminal = new Terminal(box, `git -c credential.helper=multi clone -q ${server.url} clone`, {
    env: { SSH_ASKPASS: undefined },
  });
  await terminal.answer('Enter passphrase', `${PASSPHRASE}\r`);
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen).toBe(`Enter passphrase for ${box.path('.ssh/id_ed25519')}: \n`);
});

needs('ssh-keygen')('a second git says that it waits for the prompt of the first', async () => {
  const box = new AgentBox('multi');
  await box.withPassphrase();
  await box.save('one', {}, { line: 'multi --no-agent' });
  box.script('askpass', `touch asked; until [ -s told ]; do sleep 0.1; done; echo '${PASSPHRASE}'`);
  const first = box.password();
  await vi.waitUntil(() => box.exists('asked'), { timeout: 60_000 });
  expect(await box.password({}, { line: 'multi 2>told' })).toBe('one');
  expect(await first).toBe('one');
  expect(box.read('told')).toMatch(
    /^[\w-]+: waiting for the passphrase that another command is asking for\n$/,
  );
});

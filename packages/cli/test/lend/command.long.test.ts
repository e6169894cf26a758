// How a loan starts and ends, and what its COMMAND gets.
import { startGitServer, Terminal } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { login } from '../commands/rig';
import { listen } from '../sign-in/rig';
import { LendBox } from './rig';

const TOKEN = 'the-token-of-the-lender';

async function lender() {
  const box = await new LendBox().use();
  await box.sshKey();
  const server = await startGitServer(box);
  server.password = TOKEN;
  await box.fill({ [server.origin]: login('ann', TOKEN) });
  return { box, server, url: server.url };
}

test("lend exits with COMMAND's code, and passes its words, input and output as they are", async () => {
  const { box, url } = await lender();
  const script = 'cat; printf "%s|" "$@" "$PWD"; exit 7';
  const words = ['--help', '--json', '--backend', 'none', 'a b', '--'];
  expect(
    await box.multi(['lend', url, '--', 'sh', '-c', script, 'sh', ...words], { input: 'in|' }),
  ).toMatchObject({
    code: 7,
    stdout: `in|${words.join('|')}|${box.home}|`,
  });
  expect((await box.lend(url, 'kill -TERM $$')).code).toBe(143);
  expect((await box.multi(['lend', url, '--', 'no-such-program'])).code).toBe(127);
  expect(
    (await box.multi(['lend', url, '--', box.script('here', 'exit 8').replace(box.home, '.')])).code,
  ).toBe(8);
});

test('a signal reaches COMMAND, and Ctrl-C at a terminal does too', async () => {
  const { box, url } = await lender();
  const guest = box.script(
    'guest.sh',
    'trap "exit 5" TERM; trap "exit 6" INT; echo ready; while :; do sleep 0.1; done',
  );
  const child = box.start('multi', ['lend', url, '--', guest]);
  await once(child.stdout, 'data');
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([5, null]);

  const terminal = new Terminal(box, `exec multi lend ${url} -- ${guest}`);
  await terminal.answer('ready', '\x03');
  expect(await terminal.exitCode).toBe(6);
});

test("COMMAND gets the user's environment, without the variables that hold secrets", async () => {
  const { box, url } = await lender();
  const secrets = {
    GH_TOKEN: 'another',
    COPY: `https://ann:${TOKEN}@h.test`,
    KEY: box.read('.ssh/id_ed25519'),
  };
  const settings = {
    GIT_CONFIG_COUNT: '2',
    GIT_CONFIG_KEY_0: 'http.extraHeader',
    GIT_CONFIG_VALUE_0: 'Authorization: Bearer of-the-job',
    GIT_CONFIG_KEY_1: 'user.name',
    GIT_CONFIG_VALUE_1: 'Kept',
  };
  const { stdout, stderr } = await box.lend(url, 'git config user.name; env', {
    env: { ...secrets, ...settings },
  });
  expect(stdout).toMatch(/^Kept\n/);
  expect(stdout).not.toContain('of-the-job');
  expect(stderr).toContain('GH_TOKEN');
  const others = (listing: string) => listing.match(/^(?!GIT_CONFIG_[CKV])\w+=.*/gm).sort();
  expect(others(stdout)).toEqual(others(await box.must('sh', ['-c', 'env'])));
});

test.each(['SIGINT', 'SIGTERM', 'SIGHUP'] as const)('%s ends a loan, and leaves no file', async (signal) => {
  const { box, url } = await lender();
  const files = () => readdirSync(box.home, { recursive: true }).sort();
  // The first command of all makes the folders that every command uses.
  await box.multi(['token', url]);
  const before = files();
  for (const flag of ['--read-only', '--socket=loan']) {
    const loan = await box.startLoan(`${url} ${flag}`);
    expect((await box.fetch(url, { env: loan.env })).code).toBe(0);
    expect((await loan.end(signal)).code).toBe(0);
    expect(files()).toEqual(before);
  }
});

test('--for ends the loan, though not a COMMAND that still runs', async () => {
  const { box, url } = await lender();
  const loan = await box.startLoan(`${url} --for 1s`);
  expect(loan).toMatchObject({ lent: [{ url, kind: 'repository' }], readOnly: false, socket: null });
  expect((await loan.ended).code).toBe(0);
  expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(loan.expires));

  const script = 'while test -S loan; do sleep 0.1; done; exit 4';
  expect((await box.lend(`${url} --socket loan --for 1s`, script)).code).toBe(4);
});

test('the end of a loan cuts a transfer off', async () => {
  const box = await new LendBox().use();
  const silent = createServer();
  const origin = `http://127.0.0.1:${await listen(silent)}`;
  await box.sshKey();
  await box.fill({ [origin]: login('ann', TOKEN) });
  const loan = await box.startLoan(`${origin}/acme/app`);
  const fetching = box.fetch(`${origin}/acme/app`, { env: loan.env });
  await once(silent, 'request');
  expect((await loan.end()).code).toBe(0);
  expect((await fetching).code).toBe(128);
});

test("without a URL it lends the repository's remote, and logs each request in one line", async () => {
  const { box, url } = await lender();
  await box.must('git', ['clone', '-q', url, 'app']);
  const { code, stderr } = await box.lend('--read-only', 'git -c protocol.version=0 fetch', { cwd: 'app' });
  expect(code, stderr).toBe(0);
  expect(stderr.match(/^multi: fetch .*/gm)).toEqual([`multi: fetch ${url} (refs): ok`]);
});

test('bad input is refused before COMMAND runs', async () => {
  const { box, server, url } = await lender();
  const cases = [
    [`${url} --for soon`, 2],
    [`${url} --listen 99999`, 2],
    [`${url} --listen ${new URL(url).port}`, 2],
    [`${url} --socket loan --read-only`, 2],
    [`${url} --socket .gitconfig`, 2],
    [`${url} --socket ${'x'.repeat(110)}`, 2],
    [`${url} --json`, 2],
    [server.origin, 2],
    [`${server.origin}/acme/../app`, 2],
    [url.replace('//', `//ann:${TOKEN}@`), 2],
    ['git@h.test:acme/app.git', 2],
    ['--read-only', 2],
    ['https://h.test/acme/app', 1],
  ] as const;
  for (const [words, code] of cases) {
    const result = await box.lend(words, 'touch ran');
    expect.soft(result.code, `${words}\n${result.stderr}`).toBe(code);
    expect.soft(result.stdout + result.stderr).not.toContain(TOKEN);
  }
  expect(box.exists('ran')).toBe(false);
  expect(await box.helpers()).toEqual(['multi']);
});

// Which login a loan uses, and by which way it reaches the server.
import { freePort, needs, startGitServer } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, test, vi } from 'vitest';
import { login } from '../commands/rig';
import { Server, setUp } from '../sign-in/provider';
import { LendBox, receivedBy, refusalsIn } from './rig';

test('a loan follows a refresh and a logout', async () => {
  const box = new LendBox();
  const { server } = await setUp('multi', box);
  await server.signIn(box);
  const { env } = await box.startLoan(server.url);
  expect((await box.fetch(server.url, { env })).code).toBe(0);
  expect(server.refreshes).toBe(0);

  await box.change({ password_expiry_utc: '1000' });
  expect((await box.fetch(server.url, { env })).code).toBe(0);
  expect(server.refreshes).toBe(1);

  await box.must('multi', ['logout', server.origin, '--yes']);
  expect(refusalsIn((await box.fetch(server.url, { env })).stderr)).toEqual([
    expect.stringContaining('no login'),
  ]);
});

test('a login that the server turns down stays in the store, and a new one is used at once', async () => {
  const box = new LendBox();
  await box.sshKey();
  const server = await startGitServer(box);
  const add = (input: string) =>
    box.must('multi', ['add', server.origin, '-u', 'ann', '--password-stdin', '-f', 'own'], { input });
  await add('wrong');
  const before = box.read('own');
  const loan = await box.startLoan(`${server.url} -f own`);
  const { stderr } = await box.fetch(server.url, loan);
  expect(refusalsIn(stderr)).toEqual([expect.stringContaining('turned down')]);
  expect(box.read('own')).toBe(before);

  await add(server.password);
  expect((await box.fetch(server.url, loan)).code).toBe(0);
  expect((await loan.end()).log).toContain(`multi login ${server.origin}`);
});

needs('openssl', 'tinyproxy')(
  "the proxy follows the lender's network settings, and none that the guest writes",
  async () => {
    const box = await new LendBox().use();
    const server = await Server.start(box, await box.certify('IP:127.0.0.1'));
    await box.config('http.sslCAInfo', box.path('ca.pem'));
    await server.signIn(box);
    const port = await freePort();
    const config = `Listen 127.0.0.1\nPort ${port}\nLogFile "${box.write('log', '')}"\n`;
    box.start('tinyproxy', ['-d', '-c', box.write('tinyproxy.conf', config)]);
    await vi.waitFor(() => once(connect(port, '127.0.0.1').end(), 'connect'), { timeout: 60_000 });
    await box.config('http.proxy', `127.0.0.1:${port}`);
    await box.must('git', ['clone', '-q', server.url, 'app']);
    const tunnels = () => box.read('log').split('): CONNECT ').length - 1;
    const loan = await box.startLoan('origin', { cwd: 'app' });

    // The refresh is made by a new process, which reads git's config anew.
    await box.change({ password_expiry_utc: '1000' });
    await box.must('git', ['-C', 'app', 'config', 'http.sslCAInfo', box.path('missing.pem')]);
    const before = tunnels();
    const { code, stderr } = await box.run('git', ['-c', 'protocol.version=0', 'fetch'], {
      env: loan.env,
      cwd: 'app',
    });
    expect(code, stderr).toBe(0);
    expect([server.refreshes, tunnels()]).toEqual([1, before + 2]);

    await box.must('git', ['config', '--global', '--unset', 'http.sslCAInfo']);
    await box.change({ password_expiry_utc: '9000000000' });
    const untrusted = await box.lend(server.url, `git ls-remote ${server.url}`);
    expect(refusalsIn(untrusted.stderr)).toEqual([expect.stringContaining('could not reach')]);
    expect(untrusted.stderr).toContain('sslCAInfo');
  },
);

test.each(['multi', 'multi --no-agent'])(
  'the passphrase is asked for once, before COMMAND starts: %s',
  async (line) => {
    const box = await new LendBox().use(line);
    await box.sshKey('.ssh/id_ed25519', '-a', '1', '-N', 'phrase');
    box.env.SSH_ASKPASS = box.script('askpass', 'echo asked >>"$HOME/events"; echo phrase');
    const server = await startGitServer(box);
    await box.must('multi', ['add', server.origin, '-u', 'ann', '--password-stdin', '--no-agent'], {
      input: server.password,
    });
    box.write('events', '');
    const { code, stderr } = await box.lend(
      server.url,
      `echo started >>events; git clone -q ${server.url}; git -C app fetch`,
    );
    expect(code, stderr).toBe(0);
    expect(box.read('events')).toBe('asked\nstarted\n');
  },
);

test('the socket gives the lent login alone, and lets the guest change nothing', async () => {
  const box = await new LendBox().use();
  await box.sshKey();
  await box.fill({
    'https://ann@h.test': { ...login('ann', 'of-ann'), oauth_refresh_token: 'refresh', note: 'private' },
    'https://bob@h.test': login('bob', 'of-bob'),
    'https://other.test': login('ann', 'of-other'),
  });
  const before = box.read('.credentials.json.enc');
  const { socket, env } = await box.startLoan('https://ann@h.test/acme/app --socket loan');
  expect(statSync(socket).mode & 0o777).toBe(0o600);
  const send = (text: string) => receivedBy(connect(socket).end(text));
  const cache = (action: string, input: string) =>
    box.must('git', ['credential-cache', '--socket', socket, action], { input });

  for (const action of ['store', 'erase', 'exit'])
    await cache(action, 'protocol=https\nhost=h.test\nusername=ann\npassword=of-ann\n');
  for (const junk of ['', 'hello', 'action=get\n\0', `action=get\nhost=${'x'.repeat(2 ** 21)}\n`])
    expect(await send(junk)).toBe('');
  for (const site of ['https\nhost=other.test', 'http\nhost=h.test', 'https\nhost=h.test:8443'])
    expect(await cache('get', `protocol=${site}\n`)).toBe('');
  for (const more of ['', 'path=acme/app.git\n', 'username=bob\npath=bob/app\n'])
    expect(await cache('get', `protocol=https\nhost=h.test\n${more}`)).toBe(
      'username=ann\npassword=of-ann\n',
    );
  expect(await box.gitGets('https://h.test/acme/app', { env })).toBe('ann:of-ann');
  expect(await box.gitGets('https://other.test', { env })).toBeUndefined();
  expect(box.read('.credentials.json.enc')).toBe(before);
});

import { expect, test } from 'vitest';
import { login } from '../commands/rig';
import { setUp } from '../sign-in/provider';
import { DockerBox, HUB, NOT_FOUND } from './rig';

test('a registry has one login, under each of its spellings, and on no other port', async () => {
  const box = await DockerBox.create();
  await box.store('r.test:5000', 'ann', 'one');
  await box.store('https://R.test:5000/v2/', 'bob', 'two');
  expect(await box.ask('get', 'http://r.test:5000\n')).toEqual({
    code: 0,
    stdout: '{"ServerURL":"http://r.test:5000","Username":"bob","Secret":"two"}\n',
    stderr: '',
  });
  expect(await box.dockerGets('r.test')).toBeUndefined();
  expect(await box.listed()).toEqual({ 'r.test:5000': 'bob' });
  expect(await box.gitGets('https://r.test:5000')).toBeUndefined();

  expect((await box.ask('erase', 'r.test:5000')).code).toBe(0);
  expect(await box.ask('get', 'r.test:5000')).toEqual({ code: 1, stdout: NOT_FOUND, stderr: '' });
  await box.must('multi', ['restore', 'docker://ann@r.test:5000']);
  expect(await box.dockerGets('r.test:5000')).toBe('ann:one');
});

test("Docker Hub's refresh token, an identity token and a key file each come back as they were saved", async () => {
  const box = await DockerBox.create();
  const logins = [
    [HUB, 'ann', 'password'],
    [`${HUB}refresh-token`, 'ann', 'refresh'],
    ['azure.test', '<token>', 'identity'],
    ['google.test', '_json_key', '{\r\n  "key": "ü"\n}'],
    ['odd.test', 'ann', 'data:;base64,YQ=='],
  ] as const;
  for (const one of logins) await box.store(...one);
  for (const [url, user, secret] of logins) expect(await box.dockerGets(url)).toBe(`${user}:${secret}`);
  expect(await box.listed()).toEqual(Object.fromEntries(logins.map(([url, user]) => [url, user])));
  await box.ask('erase', HUB);
  expect(await box.dockerGets(HUB)).toBeUndefined();
  expect(await box.dockerGets(`${HUB}refresh-token`)).toBe('ann:refresh');
});

test("Docker gets git's login only for that very host and port, over https", async () => {
  const box = await DockerBox.create();
  const rule = { username: 'ann', password: 'secret' };
  await box.fill({
    'https://ann@h.test': { ...login('ann', 'one'), oauth_refresh_token: 'refresh' },
    'http://ann@plain.test:3000': login('ann', 'secret'),
    '*.corp.test': rule,
    'https://part.test/acme': rule,
    'https://moved.test': { ...rule, host: 'elsewhere.test' },
    'https://old.test': { ...rule, password_expiry_utc: '1' },
    'https://bearer.test': { authtype: 'Bearer', credential: 'secret' },
    'docker://*.registries.test': { username: 'bot', password: 'two' },
  });
  expect((await box.ask('get', 'h.test')).stdout).toBe(
    '{"ServerURL":"h.test","Username":"ann","Secret":"one"}\n',
  );
  expect(await box.dockerGets('eu.registries.test')).toBe('bot:two');
  const others = ['h.test:5000', 'h.test/v1/refresh-token', 'plain.test:3000', 'a.corp.test', 'part.test'];
  for (const name of [...others, 'moved.test', 'old.test', 'bearer.test'])
    expect(await box.dockerGets(name), name).toBeUndefined();
  expect(await box.listed()).toEqual({});
});

test.each([
  ['a login', 'https://ann@h.test', login('ann', 'git')],
  ['a rule for every protocol', 'h.test', { username: 'ann', password: 'git' }],
])('nothing that Docker saves or erases changes %s of git', async (_, key, entry) => {
  const box = await (await DockerBox.create()).fill({ [key]: entry });
  await box.store('h.test', 'ann', 'git');
  expect(await box.entries()).toEqual({ [key]: entry });
  for (const user of ['ann', 'bob']) {
    await box.store('h.test', user, 'docker');
    expect(await box.dockerGets('h.test')).toBe(`${user}:docker`);
    expect(await box.gitGets('https://h.test')).toBe('ann:git');
  }
  expect((await box.ask('erase', 'https://h.test')).stderr).toContain("git's login for h.test");
  expect((await box.entries())[key]).toEqual(entry);
  expect(await box.dockerGets('h.test')).toBe('ann:git');
});

test("git's sign-in is refreshed for Docker, which gets no refresh token", async () => {
  const { box, server } = await setUp('multi');
  await box.sshKey();
  await server.signInLongAgo(box);
  const [[key, before]] = Object.entries(await box.entries());
  // The provider speaks plain http, and Docker gets only a login for https.
  await box.must('rm', ['.credentials.json.enc']);
  await box.fill({ [key.replace('http:', 'https:')]: before });
  const reply = await box.must('docker-credential-multi', ['get'], { input: new URL(key).host });
  const after = await box.entry();
  expect(after.password).not.toBe(before.password);
  expect(JSON.parse(reply).Secret).toBe(after.password);
  expect(reply).not.toContain(after.$refreshToken);
});

test("it takes the store of git's general line, whatever a repository says, and only reads a shared one", async () => {
  const box = await DockerBox.create('multi -f ~/team.enc');
  await box.must('git', ['init', 'repo']);
  await box.must('git', ['-C', 'repo', 'config', 'credential.helper', 'multi -f ~/repo.enc']);
  const input = JSON.stringify({ ServerURL: 'r.test', Username: 'bot', Secret: 'team' });
  expect((await box.ask('store', input, { cwd: 'repo' })).code).toBe(0);
  expect(box.exists('repo.enc')).toBe(false);

  await box.use('multi -f ~/team.enc --read-only');
  expect((await box.ask('erase', 'r.test')).code).toBe(1);
  expect((await box.ask('store', input.replace('team', 'mine'))).code).toBe(1);
  await box.use("multi --also 'ejson -f ~/team.enc'");
  expect(await box.dockerGets('r.test')).toBe('bot:team');
  await box.store('r.test', 'ann', 'mine');
  expect(await box.listed()).toEqual({ 'r.test': 'ann' });
  await box.ask('erase', 'r.test');
  expect(await box.listed()).toEqual({ 'r.test': 'bot' });
});

test('a store that does not open is a failure, and not a miss', async () => {
  const box = await DockerBox.create();
  await box.store('r.test', 'ann', 'one');
  await box.must('rm', ['-r', '.ssh']);
  for (const operation of ['get', 'erase', 'list'])
    expect(await box.ask(operation, 'r.test')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('.credentials.json.enc'),
    });
});

test.each([
  ['get', '', 'names no registry'],
  ['get', 'ann:hunter2@r.test', 'holds a password'],
  ['get', '*.corp.test', 'not a registry'],
  ['erase', 'https://ann@r.test', 'not a registry'],
  ['store', '{"Secret": hunter2}', 'not a JSON object'],
  ['store', '{"ServerURL":"r.test","Username":"","Secret":"hunter2"}', 'username is empty'],
  ['store', '{"ServerURL":"r.test","Username":"a\\nb","Secret":"hunter2"}', 'line break'],
  ['hunter2', '', 'takes one argument'],
])('%s refuses %j', async (operation, input, cause) => {
  const box = await DockerBox.create();
  const { code, stdout, stderr } = await box.ask(operation, input);
  expect([code, stdout]).toEqual([1, expect.stringContaining(cause)]);
  expect(stdout + stderr).not.toContain('hunter2');
  expect(box.exists('.credentials.json.enc')).toBe(false);
});

test('version is that of multi', async () => {
  const box = new DockerBox();
  const [, version] = /^docker-credential-multi (\S+)\n$/.exec((await box.ask('version')).stdout) ?? [];
  expect((await box.must('multi', ['--version'])).split(/[\s/]/)).toContain(version);
});

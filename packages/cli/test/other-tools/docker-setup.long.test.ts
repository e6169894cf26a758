import { Gnupg, needs } from '@git-credential-multi/testing';
import { chmodSync, lstatSync, statSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { login } from '../commands/rig';
import { auth, CONFIG, DockerBox, HUB } from './rig';

const SETUP = 'setup --docker --yes';
const UNDO = 'setup --docker --undo --yes';

async function withConfig(config: object | string | Buffer, line?: string) {
  const box = await DockerBox.create(line);
  box.write(CONFIG, typeof config === 'string' || Buffer.isBuffer(config) ? config : JSON.stringify(config));
  return box;
}

async function refusal(box: DockerBox, words = SETUP) {
  const before = box.read(CONFIG);
  const { error } = await box.json(words);
  expect(box.read(CONFIG)).toBe(before);
  return error;
}

test('the plaintext moves over and back, in a linked file under DOCKER_CONFIG that keeps its other keys', async () => {
  const box = await DockerBox.create();
  const others = { credHelpers: { 'aws.test': 'ecr-login' }, psFormat: 'table {{.ID}}', later: [1] };
  const auths = {
    [HUB]: auth('ann:one:ü'),
    'azure.test': { identitytoken: 'two' },
    'r.test:5000': { ...auth('bob:three'), email: 'bob@h.test' },
  };
  const file = box.write('dotfiles/docker.json', JSON.stringify({ auths, ...others }));
  chmodSync(file, 0o640);
  box.write('elsewhere/other', '');
  symlinkSync(file, box.path('elsewhere/config.json'));
  box.env.DOCKER_CONFIG = box.path('elsewhere');

  const before = box.read(file);
  expect((await box.json('setup --docker --dry-run')).entries).toEqual([
    { key: 'docker://ann@index.docker.io', kind: 'login', action: 'add' },
    { key: 'docker://<token>@azure.test', kind: 'login', action: 'add' },
    { key: 'docker://bob@r.test:5000', kind: 'login', action: 'add' },
  ]);
  expect((await box.json('setup --docker')).error.reason).toBe('no-terminal');
  expect([box.read(file), box.exists('.credentials.json.enc')]).toEqual([before, false]);

  expect((await box.multi(SETUP)).code).toBe(0);
  expect(box.dockerConfig(file)).toEqual({
    auths: { [HUB]: {}, 'azure.test': {}, 'r.test:5000': { email: 'bob@h.test' } },
    credsStore: 'multi',
    ...others,
  });
  expect(lstatSync(box.path('elsewhere/config.json')).isSymbolicLink()).toBe(true);
  expect(statSync(file).mode & 0o777).toBe(0o640);
  expect(await box.dockerGets(HUB)).toBe('ann:one:ü');
  expect(await box.dockerGets('azure.test')).toBe('<token>:two');
  expect((await box.json('setup --docker')).entries).toEqual([]);

  expect((await box.multi(UNDO)).code).toBe(0);
  expect(box.dockerConfig(file)).toEqual({ auths, ...others });
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

test('it makes the config where there is none', async () => {
  const box = await DockerBox.create();
  expect((await box.multi(SETUP)).code).toBe(0);
  expect(box.dockerConfig()).toEqual({ auths: {}, credsStore: 'multi' });
});

test('Docker gets the login that it used before, and any other secret stays in the file', async () => {
  const staying = {
    'https://r.test': auth('ann:stale'),
    'own.test': auth('ann:own'),
    'both.test': { ...auth('ann:password'), identitytoken: 'token' },
  };
  const box = await withConfig({
    auths: { ...staying, 'r.test': auth('ann:used'), 'path.test/acme': auth('ann:path') },
    credHelpers: { 'own.test': '' },
  });
  await box.store('r.test', 'bob', 'earlier');
  // The second run finds only what stayed, which must not take the place of what moved.
  for (const run of ['first', 'second']) {
    expect((await box.multi(SETUP)).stderr, run).toContain('https://r.test, own.test, both.test');
    expect(box.dockerConfig().auths).toEqual({ ...staying, 'r.test': {}, 'path.test/acme': {} });
    expect(await box.dockerGets('r.test')).toBe('ann:used');
  }
  expect(await box.dockerGets('path.test')).toBe('ann:path');
  expect(await box.dockerGets('both.test')).toBe('<token>:token');
  expect((await box.multi('restore')).stdout).toContain('docker://bob@r.test');

  await box.store('both.test', 'ann', 'new');
  expect((await refusal(box, UNDO)).reason).toBe('conflict');
});

needs(
  'docker-credential-pass',
  'pass',
  'gpg',
)("an earlier credsStore's logins come over, and the undo gives it the new ones", async () => {
  const box = await withConfig({ auths: { 'r.test': {} }, credsStore: 'pass' });
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  await box.store('r.test', 'ann', 'one', 'pass');
  await box.store(HUB, 'ann', 'two', 'pass');
  expect(await box.multi(SETUP)).toMatchObject({ code: 0, stderr: '' });
  expect(await box.dockerGets('r.test')).toBe('ann:one');
  expect(await box.dockerGets(HUB)).toBe('ann:two');

  await box.store('new.test', 'ann', 'three');
  await box.multi(SETUP);
  expect(await box.multi(UNDO)).toMatchObject({ code: 0, stderr: '' });
  expect(box.dockerConfig()).toEqual({ auths: { 'r.test': {} }, credsStore: 'pass' });
  expect(await box.dockerGets('new.test', 'pass')).toBe('ann:three');
});

test('an earlier credsStore that is missing, fails or makes tokens stays in place', async () => {
  const box = await withConfig({ credsStore: 'wincred' });
  expect((await refusal(box)).code).toBe('unreachable');
  box.script('bin/docker-credential-wincred', 'echo locked; exit 1');
  box.env.PATH += `:${box.path('bin')}`;
  expect((await refusal(box)).reason).toBe('helper-failed');
  box.write(CONFIG, '{"credsStore": "ecr-login"}');
  expect((await refusal(box)).reason).toBe('unknown-helper');
});

test('a login that Docker saves meanwhile is not written over', async () => {
  const box = await withConfig({ credsStore: 'wincred' });
  const saved = JSON.stringify({ auths: { 'r.test': auth('ann:one') } });
  box.script('bin/docker-credential-wincred', `echo '${saved}' >"$HOME/${CONFIG}"; echo {}`);
  box.env.PATH += `:${box.path('bin')}`;
  expect((await box.json(SETUP)).error.reason).toBe('changed-meanwhile');
  expect(box.read(CONFIG)).toBe(`${saved}\n`);
});

test('the plaintext stays if the store does not take it', async () => {
  const box = await withConfig({ auths: { 'r.test': auth('ann:one') } }, 'multi --read-only');
  expect((await refusal(box)).code).toBe('read-only');
  await box.use('multi -f /dev/null/store.enc');
  expect((await refusal(box)).message).toContain('store.enc');
  expect((await refusal(box, `${SETUP} -f other.enc`)).reason).toBe('usage');
});

test.each([
  ['{\n"auths": hunter2}', 'line 2'],
  ['{"auths": {"r.test": {"auth": "hunter2"}}}', 'r.test'],
  ['{"auths": {"r.test": {"password": "hunter2"}}}', 'username is empty'],
  ['{"auths": {"r.test": {"auth": "YTpi"}}, "auths": {}}', 'same key twice'],
  ['{"auths": []}', '"auths" must be an object'],
])('it refuses the config %j', async (text, cause) => {
  const { code, message } = await refusal(await withConfig(text));
  expect([code, message]).toEqual(['invalid', expect.stringContaining(cause)]);
  expect(message).not.toContain('hunter2');
});

test('a config in UTF-16, with keys in another case, is read as any other', async () => {
  const box = await withConfig(Buffer.from('\ufeff{\r\n"Auths": {"r.test": {"Auth": "YTpi"}}}', 'utf16le'));
  await box.multi(SETUP);
  expect(box.dockerConfig()).toEqual({ auths: { 'r.test': {} }, credsStore: 'multi' });
  expect(await box.dockerGets('r.test')).toBe('a:b');
});

test("git's line stays while Docker finds its logins through it", async () => {
  const box = await withConfig({ auths: { 'r.test': auth('ann:one') } }, 'multi -f ~/work.enc');
  await box.multi(SETUP);
  const { reason, fixes } = await refusal(box, 'setup --undo');
  expect(reason).toBe('docker-uses-store');
  expect(await box.dockerGets('r.test')).toBe('ann:one');
  await box.must('sh', ['-c', `${fixes[1].command} --yes`]);
  expect((await box.multi('setup --undo')).code).toBe(0);
  expect(box.dockerConfig()).toEqual({ auths: { 'r.test': auth('ann:one') } });
});

test("git's undo names Docker's, where Docker keeps its store", async () => {
  const box = await withConfig({ auths: { 'r.test': auth('ann:one') } });
  await box.multi(SETUP);
  expect(await box.multi('setup --undo')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('multi setup --docker --undo'),
  });
  expect(await box.dockerGets('r.test')).toBe('ann:one');
});

test("git gets another store only once Docker's logins are there", async () => {
  const box = await withConfig({ auths: { 'r.test': auth('ann:one') } });
  await box.must('git', ['config', '--global', '--unset', 'credential.helper']);
  await box.multi(SETUP);
  const { fixes } = await refusal(box, 'setup --yes -f work.enc');
  await box.must('sh', ['-c', fixes[0].command]);
  expect((await box.multi('setup --yes -f work.enc')).code).toBe(0);
  await box.must('rm', ['.credentials.json.enc']);
  expect(await box.dockerGets('r.test')).toBe('ann:one');

  await box.must('multi', ['migrate', '--to', 'ejson -f ~/next.enc', '--move', '--switch', '--yes']);
  expect(await box.dockerGets('r.test')).toBe('ann:one');
});

test('a store that no longer opens does not stop git from getting a new one', async () => {
  const box = await withConfig({ auths: { 'r.test': auth('ann:one') } });
  await box.multi(SETUP);
  await box.must('rm', ['-r', '.ssh']);
  expect(JSON.stringify((await refusal(box, UNDO)).fixes.at(-1))).toContain(CONFIG);
  expect((await box.multi('setup --yes -f new.enc')).code).toBe(0);
});

test("Docker's logins are not exported for git's other helpers", async () => {
  const box = await (await DockerBox.create()).fill({ 'https://ann@h.test': login('ann', 'git') });
  await box.store('r.test', 'ann', 'docker');
  expect((await box.multi('export --format git-credentials')).stdout).toBe('https://ann:git@h.test\n');
  await box.must('multi', ['export', '--helper', 'store']);
  expect(box.read('.git-credentials')).toBe('https://ann:git@h.test\n');
});

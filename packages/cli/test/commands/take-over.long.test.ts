// Leaving git's `store` helper, and the other plaintext files, through `multi setup`.
import { needs, SETUP_LINE, startGitServer, Terminal } from '@git-credential-multi/testing';
import { linkSync, lstatSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { login, MultiBox } from './rig';

const FILE = '.git-credentials';
const ANN = 'https://ann:hunter2@h.test\n';
const OURS = `${SETUP_LINE} --backend ejson`;

function boxWith(config = '[credential]\nhelper = store\n', logins = ANN): MultiBox {
  const box = new MultiBox();
  box.write('.gitconfig', config);
  box.write(FILE, logins);
  return box;
}

const problems = async (box: MultiBox) =>
  (await box.json('doctor')).findings.filter(({ level }) => level !== 'ok');
const keys = async (box: MultiBox, flags = '') =>
  (await box.json(`list${flags}`)).entries.map(({ key }) => key);

needs('script')('one offer takes over every file, and none comes back after a push', async () => {
  const box = boxWith('[credential]\nhelper = store --file ~/"\'my logins\'"\nhelper = store\n');
  const server = await startGitServer(box);
  box.write('my logins', `${server.origin.replace('//', `//ann:${encodeURIComponent(server.password)}@`)}\n`);
  box.write('.config/git/credentials', 'https://bob:xdg@x.test\n');
  box.write('.credentials.json', '{"https://j.test": {"username": "jo", "password": "json"}}');
  box.write('.netrc', 'machine n.test login ned password netrc\n');

  const terminal = new Terminal(box, 'multi setup --keep-helpers');
  await terminal.answer('Continue? [Y/n] ', '\r');
  await terminal.answer('Take over? [Y/n] ', '\r');
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen.match(/\[y\/n\]/gi)).toHaveLength(2);
  expect(terminal.screen).not.toMatch(/hunter2|warning/);
  expect(await box.helpers()).toEqual([`${OURS} --sign-in`]);

  await box.must('sh', [
    '-ec',
    'git clone -q "$1" app; cd app; git commit -q --allow-empty -m x; git push -q',
    'sh',
    server.url,
  ]);
  const files = ['my logins', FILE, '.config/git/credentials', '.credentials.json', '.netrc'];
  expect(files.filter((name) => box.exists(name))).toEqual(['.netrc']);
  expect(await Promise.all(['h', 'x', 'j', 'n'].map((host) => box.gitGets(`https://${host}.test`)))).toEqual([
    'ann:hunter2',
    'bob:xdg',
    'jo:json',
    'ned:netrc',
  ]);
  const again = new Terminal(box, 'multi setup');
  expect(await again.exitCode).toBe(0);
  expect(again.screen).not.toContain('[Y/n]');
});

needs('script')('neither --yes nor a no deletes, and the one warning has the command', async () => {
  const box = boxWith();
  const { stdout } = await box.multi('setup --yes');
  expect(stdout.match(/^warning.*\n.*/gm)).toEqual([
    expect.stringContaining('run "multi setup --take-over"'),
  ]);
  const terminal = new Terminal(box, 'multi setup --yes && multi setup');
  await terminal.answer('Take over? [Y/n] ', 'n\r');
  expect(await terminal.exitCode).toBe(0);
  expect([box.read(FILE), await keys(box)]).toEqual([ANN, ['https://ann@h.test']]);
  expect(await problems(box)).toMatchObject([{ fix: 'run "multi setup --take-over"' }]);
});

test.each([
  ['what cannot be parsed', `${ANN}hunter3\n`, 'line 2: '],
  ['a comment', `#https://old:hunter3@h.test\n${ANN}`, 'line 1 is a comment'],
  ['a second secret', `${ANN}https://ann:hunter3@h.test\n`, 'line 2: line 1 has another secret'],
])('%s keeps the file, but no helper writes to it', async (_, logins, why) => {
  const box = boxWith(undefined, logins);
  const { code, stdout, stderr } = await box.multi('setup --take-over');
  expect([code, box.read(FILE), await box.helpers()]).toEqual([1, logins, [OURS]]);
  expect(stderr).toContain(`kept ${box.path(FILE)}: ${why}`);
  expect(stdout + stderr).not.toContain('hunter');
  expect(await box.gitGets('https://h.test')).toBe('ann:hunter2');
});

test('a conflict keeps each file that has it, and the helper, until its fix is pasted', async () => {
  const box = await boxWith().fill({ 'https://ann@h.test': login('ann', 'other') });
  box.write('.config/git/credentials', ANN);
  const { code, stderr } = await box.multi('setup --take-over');
  expect([code, box.read(FILE), box.read('.config/git/credentials')]).toEqual([1, ANN, ANN]);
  expect(await box.gitGets('https://h.test')).toBe('ann:hunter2');
  await box.must('sh', ['-ec', /run "(.*)", then run "(.*)"/.exec(stderr).slice(1).join('\n')]);
  expect([box.exists(FILE), await box.helpers()]).toEqual([false, [OURS]]);
  expect(await box.gitGets('https://h.test')).toBe('ann:hunter2');
});

needs('script')('a login that git saves during the question keeps the file', async () => {
  const box = boxWith();
  const terminal = new Terminal(box, 'multi setup --keep-helpers');
  await terminal.answer('Continue? [Y/n] ', '\r');
  await terminal.answer('Take over? [Y/n] ', '');
  await box.must('git', ['credential-store', 'store'], { input: 'url=https://bob:late@late.test\n' });
  await terminal.answer('', '\r');
  await terminal.exitCode;
  expect(terminal.screen).toContain('changed while this command ran');
  await box.must('multi', ['setup', '--take-over']);
  expect([box.exists(FILE), await box.gitGets('https://late.test')]).toEqual([false, 'bob:late']);
});

test('a run that meets a lock, or is killed while it holds that, loses nothing and is finished by the next', async () => {
  const box = boxWith('[credential]\nhelper = store --file ~/own\n', '');
  box.write('own', ANN);
  box.write('own.lock', '');
  expect(await box.multi('setup --take-over')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('own.lock'),
  });
  expect(box.read('own')).toBe(ANN);
  rmSync(box.path('own.lock'));

  const kill = `const fs = require('fs'), { rmSync } = fs;
fs.rmSync = (path, ...rest) => (path.endsWith('/own') ? process.kill(process.pid, 9) : rmSync(path, ...rest));`;
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(box.write('kill.cjs', kill))}` };
  expect((await box.multi('setup --take-over', { env })).code).toBe(null);
  expect(await box.gitGets('https://h.test')).toBe('ann:hunter2');
  await box.must('multi', ['setup', '--take-over']);
  expect([box.exists('own'), await problems(box)]).toEqual([false, []]);
});

test('a store that fails its test, or is only read, takes nothing over', async () => {
  const box = boxWith();
  box.write('broken', 'age-encryption.org/v1\ncut short');
  expect((await box.multi('setup --take-over -f broken')).code).toBe(1);
  expect((await box.multi('setup --take-over --read-only')).code).toBe(2);
  expect([box.read(FILE), await box.helpers()]).toEqual([ANN, ['store']]);
});

test('a link goes with its target, but a hard link or a tracked file stays', async () => {
  const box = boxWith(
    '[credential]\nhelper = store --file ~/link\nhelper = store --file ~/dots/logins\nhelper = store\n',
  );
  symlinkSync(box.write('elsewhere/logins', 'https://bob:b@b.test\n'), box.path('link'));
  linkSync(box.path(FILE), box.path('twin'));
  box.write('dots/logins', 'https://cy:c@c.test\n');
  await box.must('sh', ['-ec', 'git init -q; git add logins'], { cwd: 'dots' });
  const { stdout, stderr } = await box.multi('setup --take-over');
  expect(stdout).toContain(`${box.path('elsewhere/logins')}, which it links to`);
  expect(stderr).toMatch(/git tracks it[^]*a hard link/);
  expect(lstatSync(box.path('link'), { throwIfNoEntry: false })).toBe(undefined);
  expect(['elsewhere/logins', FILE, 'dots/logins'].map((name) => box.exists(name))).toEqual([
    false,
    true,
    true,
  ]);
});

test("an included line and a host's line go, and the system's is turned off for this user alone", async () => {
  const box = boxWith(
    '[include]\npath = more\n[credential "https://w.test"]\nhelper = store --file ~/work\n',
  );
  box.write('more', '[credential]\nhelper = store\n');
  box.write('work', 'https://wu:w@w.test\n');
  const system = '[credential]\nhelper = store\n';
  Object.assign(box.env, { GIT_CONFIG_NOSYSTEM: undefined, GIT_CONFIG_SYSTEM: box.write('system', system) });
  await box.must('multi', ['setup', '--take-over']);
  await box.must('git', ['credential', 'approve'], { input: 'url=https://wu:new@w.test\n' });
  expect([box.exists(FILE), box.exists('work'), box.read('system')]).toEqual([false, false, system]);
  expect(box.read('.gitconfig') + box.read('more')).not.toContain('store');
  expect([await box.gitGets('https://h.test'), await box.gitGets('https://w.test')]).toEqual([
    'ann:hunter2',
    'wu:new',
  ]);

  await box.must('multi', ['setup', '--undo']);
  expect(await box.helpers()).toEqual(['store']);
});

test("an includeIf's line keeps its account, and the file that it reads", async () => {
  const box = boxWith('[credential]\nhelper = store\n[includeIf "gitdir:~/job/"]\npath = job.inc\n');
  box.write('job.inc', '[credential]\nhelper =\nhelper = store --file ~/job.logins\n');
  box.write('job.logins', 'https://boss:job@h.test\n');
  await box.must('git', ['init', '-q', 'job']);
  expect((await box.multi('setup --take-over')).stdout).toContain('job.inc');
  expect([box.exists(FILE), box.exists('job.logins')]).toEqual([false, true]);
  expect(await box.gitGets('https://h.test')).toBe('ann:hunter2');
  expect(await box.gitGets('https://h.test', { cwd: 'job' })).toBe('boss:job');
});

test('--url and --local leave what other URLs and repositories need', async () => {
  const logins = `${ANN}https://wu:w@w.test\n`;
  const box = boxWith(undefined, logins);
  await box.must('multi', ['setup', '--take-over', '--url', 'w.test', '-f', 'work']);
  expect(await keys(box, ' -f work')).toEqual(['https://wu@w.test']);

  await box.must('sh', [
    '-ec',
    'git init -q repo; git -C repo config credential.helper "store --file .git/own"',
  ]);
  box.write('repo/.git/own', 'https://rae:r@r.test\n');
  await box.must('multi', ['setup', '--take-over', '--local', '-f', box.path('local')], { cwd: 'repo' });
  expect([await keys(box, ' -f local'), box.exists('repo/.git/own')]).toEqual([
    ['https://rae@r.test'],
    false,
  ]);
  expect([box.read(FILE), await box.helpers()]).toEqual([logins, ['store']]);
});

test("a repository's own file does not become everyone's, nor its account", async () => {
  const box = boxWith();
  await box.must('sh', [
    '-ec',
    'git init -q repo; git -C repo config credential.helper "store --file .git/own"',
  ]);
  box.write('repo/.git/own', 'https://rae:r@h.test\n');
  await box.multi('setup --take-over', { cwd: 'repo' });
  const { stdout } = await box.multi('setup --take-over --local --json', { cwd: 'repo' });
  expect(JSON.parse(stdout).error.reason).toBe('answers-lost');
  expect([await keys(box), box.exists('repo/.git/own')]).toEqual([['https://ann@h.test'], true]);
});

test("an old file's account goes behind the one in use, and another program's JSON is left alone", async () => {
  const box = await boxWith('').use();
  utimesSync(box.path(FILE), 1e9, 1e9);
  await box.must('git', ['credential', 'approve'], { input: 'url=https://bob:now@h.test\n' });
  box.write('.credentials.json', '{"web": {"client_id": "x"}}');
  await box.must('multi', ['setup', '--take-over']);
  expect([await box.gitGets('https://h.test'), await box.gitGets('https://ann@h.test')]).toEqual([
    'bob:now',
    'ann:hunter2',
  ]);
  expect([box.exists(FILE), box.exists('.credentials.json')]).toEqual([false, true]);
});

needs('ssh-keygen', 'script')('a store that others can read gets the logins only from a person', async () => {
  const box = boxWith();
  await box.must('multi', ['keys:add', `${await box.sshKey('bob', '-C', 'bob')}.pub`, '-f', 'team']);
  expect(await box.multi('setup --take-over -f team')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/can also be read by .*bob/),
  });
  expect(await box.helpers()).toEqual(['store']);
  const terminal = new Terminal(box, 'multi setup --yes -f team && multi setup');
  await terminal.answer('Take over all the same? [y/N] ', '\r');
  expect(await terminal.exitCode).toBe(0);
  expect([box.read(FILE), await keys(box)]).toEqual([ANN, []]);
});

test("a repository's empty helper line does not hide the user's store helper", async () => {
  const box = boxWith();
  await box.must('sh', ['-ec', "git init -q repo; git -C repo config credential.helper ''"]);
  await box.must('multi', ['setup', '--take-over'], { cwd: 'repo' });
  expect([box.exists(FILE), await box.helpers(), await box.gitGets('https://h.test')]).toEqual([
    false,
    [OURS],
    'ann:hunter2',
  ]);
});

test("two paths' files with one username need a store each, and the fix gives one", async () => {
  const box = new MultiBox();
  for (const path of ['job', 'home']) {
    box.write(path, `https://ann:${path}@h.test\n`);
    await box.must('git', [
      'config',
      '--global',
      `credential.https://h.test/${path}.helper`,
      `store --file ~/${path}`,
    ]);
  }
  await box.must('multi', ['setup', '--yes']);
  const { error } = await box.json('setup --take-over --url https://h.test/job');
  expect(error.reason).toBe('two-accounts');
  await box.must('sh', ['-c', error.fixes[0].command]);
  expect([
    box.exists('job'),
    await box.gitGets('https://h.test/job/app'),
    await box.gitGets('https://h.test/home/app'),
  ]).toEqual([false, 'ann:job', 'ann:home']);
});

const OTHER = 'helper = "!f() { echo username=other; echo password=theirs; }; f"';

test.each([
  ['in the same section', `${OTHER}\n`],
  ['before a line of ours that is there already', `${OTHER}\nhelper = multi\n`],
  ["in a host's section", `[credential "https://h.test"]\n${OTHER}\n`],
  ['under an includeIf', '[includeIf "gitdir:~/job/"]\npath = job.inc\n'],
])("another program's helper %s does not get the store helper's turn", async (_, rest) => {
  const box = boxWith(`[credential]\nhelper = store\n${rest}`);
  box.write('job.inc', `[credential]\n${OTHER}\n`);
  await box.must('git', ['init', '-q', 'job']);
  await box.must('multi', ['setup', '--take-over']);
  expect([box.exists(FILE), await box.gitGets('https://h.test', { cwd: 'job' })]).toEqual([
    false,
    'ann:hunter2',
  ]);
  const config = box.read('.gitconfig');
  await box.must('multi', ['setup', '--take-over']);
  expect(box.read('.gitconfig')).toBe(config);
});

test("doctor's fix for an includeIf's store helper keeps the two accounts apart", async () => {
  const box = boxWith('[credential]\nhelper = store\n[includeIf "gitdir:~/job/"]\npath = job.inc\n');
  box.write('job.inc', '[credential]\nhelper =\nhelper = store --file ~/"\'job logins\'"\n');
  box.write('job logins', 'https://boss:job@h.test\n');
  await box.must('git', ['init', '-q', 'job']);
  await box.multi('setup --take-over');
  const [{ id, fix }] = await problems(box);
  expect(id).toBe('plaintext-helper');
  for (const [, command] of fix.matchAll(/"([^"]*)"/g)) await box.must('sh', ['-ec', command]);
  rmSync(box.path('job logins'));
  expect(await problems(box)).toEqual([]);
  expect(await box.gitGets('https://h.test')).toBe('ann:hunter2');
  expect(await box.gitGets('https://h.test', { cwd: 'job' })).toBe('boss:job');
});

test("the user's own helper does not get the turn of the system's store helper", async () => {
  const box = boxWith(`[credential]\n${OTHER}\n`);
  const system = box.write('system', '[credential]\nhelper = store\n');
  Object.assign(box.env, { GIT_CONFIG_NOSYSTEM: undefined, GIT_CONFIG_SYSTEM: system });
  await box.must('multi', ['setup', '--take-over']);
  expect([box.exists(FILE), await box.gitGets('https://h.test')]).toEqual([false, 'ann:hunter2']);
});

import { assertClonesAndPushes, needs, SETUP_LINE, Terminal } from '@git-credential-multi/testing';
import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { login, MultiBox } from './rig';

test('setup --keep-helpers keeps other helpers, can run twice, leaves no test login, and is undone', async () => {
  const box = await new MultiBox().use('store');
  box.write('.git-credentials', 'https://ann:hunter2@old.test\n');
  const before = box.read('.gitconfig');
  expect(await box.multi('setup')).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(box.read('.gitconfig')).toBe(before);

  const file = box.path(`it's $(a) "store"`);
  const { code, stdout } = await box.multi(['setup', '--keep-helpers', '--yes', '-f', file, '--no-erase']);
  expect(code).toBe(0);
  expect(stdout).toContain(`in plaintext, in ${box.path('.git-credentials')}`);
  expect(stdout).toContain('run "multi setup --take-over"');
  expect(stdout).not.toContain('agent');
  expect(stdout).toContain(`Git saved a test login in ejson:${file} and read it back`);
  expect(box.read('.git-credentials')).toBe('https://ann:hunter2@old.test\n');
  expect(await box.must('ejson', ['-l', file])).not.toContain('multi-setup');

  const [, line] = await box.helpers();
  expect(line).toBe(`${SETUP_LINE} --backend ejson --file ~/'it'\\''s $(a) "store"' --no-erase`);
  expect((await box.multi('setup --keep-helpers')).code).toBe(0);
  expect(await box.helpers()).toEqual(['store', line]);
  await box.multi('setup --keep-helpers --yes --keep-erased 0');
  expect(await box.helpers()).toEqual(['store', `${line} --keep-erased 0`]);
  await box.multi('setup --undo');
  expect(box.read('.gitconfig')).toBe(before);
});

test('git clones and pushes through the line that setup writes', async () => {
  const box = new MultiBox();
  await box.must('multi', ['setup', '--yes']);
  await assertClonesAndPushes(box, (await box.helpers())[0]);
});

test('a store that cannot work, or a bad flag, changes nothing', async () => {
  const box = new MultiBox();
  box.write('broken', 'age-encryption.org/v1\ncut short');
  expect((await box.multi('setup --yes -f broken')).code).toBe(1);
  expect((await box.multi('setup --yes --keep-erased soon')).code).toBe(2);
  expect((await box.multi('setup --yes --local')).stderr).toContain('only inside a git repository');
  expect(box.exists('.gitconfig')).toBe(false);
});

test('an installation that is not on PATH is written by its path, where the home can hold no launcher', async () => {
  const box = new MultiBox();
  box.copyProduct('my tools');
  Object.assign(box.env, {
    HOME: box.path('missing'),
    GIT_CONFIG_GLOBAL: box.write('config', ''),
    MULTI_CONFIG_DIR: box.path('ours'),
  });
  await box.must('node', ['my tools/packages/cli/dist/multi.js', 'setup', '--yes', '-f', 'there']);
  expect(await box.helpers()).toEqual([
    `!'${box.path('my tools/packages/cli/dist/git-credential-multi.js')}' --backend ejson --file ${box.path('there')}`,
  ]);
  expect((await box.json('list')).store).toBe(`ejson:${box.path('there')}`);
});

test("commands use the store of the URL's line or the repository's, and say so of the latter", async () => {
  const box = await new MultiBox().use('ejson -f ~/general');
  const scoped = await box.multi('setup --yes --url work.test -f work');
  expect(scoped.stdout).toContain('for https://work.test, git asks another of your stores first');
  expect((await box.json('which https://work.test/app')).store).toBe(`ejson:${box.path('work')}`);
  expect((await box.json('list')).store).toBe(`ejson:${box.path('general')}`);

  await box.must('git', ['init', '-q', 'repo']);
  mkdirSync(box.path('repo/deep'));
  await box.multi('setup --yes --local -f ~/local', { cwd: 'repo/deep' });
  expect((await box.multi('list', { cwd: 'repo/deep' })).stderr).toBe(
    `multi: this repository's config chooses the store ejson:${box.path('local')}\n`,
  );
  await box.multi('setup --undo --local', { cwd: 'repo/deep' });
  expect(await box.helpers('credential.helper', 'repo')).toEqual(['ejson -f ~/general']);
});

test("nothing in a repository's config is run", async () => {
  const box = new MultiBox();
  await box.must('git', ['init', '-q', 'repo']);
  const config = (...args: string[]) => box.must('git', ['-C', 'repo', 'config', '--add', ...args]);
  await config('credential.helper', '!touch ~/ran; :');
  await config('credential.helper=!touch ~/ran; :.helper', 'cache');
  expect((await box.multi('which https://h.test', { cwd: 'repo' })).stdout).toContain('Nothing answers');
  await config('credential.helper', 'multi -f "$(touch ~/ran)"');
  expect(await box.multi('list', { cwd: 'repo' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('the line uses shell syntax, so multi cannot tell which store it names'),
  });
  expect(box.exists('ran')).toBe(false);
});

test('a line that cannot be read is named without the token in its URL', async () => {
  const box = new MultiBox();
  const key = 'credential.https://ghp_0123456789abcdefghij@h.test.helper';
  await box.must('git', ['config', '--global', key, 'multi --keep-erased soon']);
  expect((await box.multi('list')).stderr).toContain('credential.https://********@h.test.helper in ');
});

test('a bare repository among the files of a clone does not choose the store', async ({ skip }) => {
  const box = new MultiBox();
  skip(
    (await box.must('git', ['version'])).localeCompare('git version 2.38', 'en', { numeric: true }) < 0,
    'needs git 2.38',
  );
  await box.must('git', ['init', '-q', '--bare', 'inner']);
  await box.must('git', ['-C', 'inner', 'config', 'credential.helper', 'multi -f theirs']);
  expect((await box.multi('list', { cwd: 'inner' })).stdout).toContain(
    `ejson:${box.path('.credentials.json.enc')} `,
  );
});

test('setup --agent starts the agent, and doctor sees it', async ({ onTestFinished }) => {
  const box = await new MultiBox().use('multi --no-agent');
  const { stdout } = await box.multi('setup --yes --agent');
  const pid = Number(/process (\d+)/.exec(stdout)?.[1]);
  onTestFinished(() => void process.kill(pid));
  expect(stdout).toContain('read it back');
  expect(await box.helpers()).toEqual([`${SETUP_LINE} --backend ejson --agent`]);
  expect((await box.multi('doctor')).stdout).toContain(`the agent is running (process ${pid})`);
});

needs('ssh-keygen')(
  'a key that nobody can unlock fails the test, and leaves no line and no login',
  async () => {
    const box = new MultiBox();
    const key = await box.sshKey('.ssh/id_ed25519', '-N', 'passphrase', '-a', '1');
    expect((await box.json('setup --yes')).error).toMatchObject({ code: 'failed', reason: 'no-terminal' });
    expect(await box.helpers()).toEqual([]);
    await box.must('ssh-keygen', ['-p', '-P', 'passphrase', '-N', '', '-f', key]);
    expect((await box.multi('list')).stdout).toMatch(/^\S+ has no entries[^\n]*\n$/);
  },
);

needs('script')('setup asks on a terminal, and NO_COLOR takes the colour out', async () => {
  const box = new MultiBox();
  const terminal = new Terminal(box, 'multi setup && multi doctor && echo plain && NO_COLOR=1 multi doctor');
  await terminal.answer('Continue? [Y/n] ', 'y\r');
  expect(await terminal.exitCode).toBe(0);
  const [coloured, plain] = terminal.raw.split('plain\r\n');
  expect(coloured).toContain('\x1b[32m');
  expect(plain).toContain('0 errors, 0 warnings');
  expect(plain).not.toContain('\x1b');
});

test('doctor gives each problem its fix, and no secret', async () => {
  const box = await new MultiBox().fill({
    'h.test': { username: 'ann', password: 'hunter2' },
    'https://ann@old.test': { ...login('ann', 'hunter2'), password_expiry_utc: '1' },
  });
  box.write('.netrc', 'machine n.test login ann password hunter2\n');
  box.write(
    '.gitconfig',
    `[credential]
    helper = "!f() { echo password=hunter2; }; f"
    helper = multi
    [credential "https://gh.test"]
    helper =
    helper = /gone/git-credential-multi
    [credential "https://other.test"]
    helper =
    [url "https://ann:hunter2@u.test/"]
    insteadOf = u:\n`,
  );
  await box.must('chmod', ['644', '.credentials.json.enc']);
  const { code, stdout } = await box.multi('doctor');
  expect(code).toBe(1);
  expect(stdout).not.toContain('hunter2');
  expect(stdout).not.toContain(box.home);
  const { findings } = await box.json('doctor');
  expect(findings.flatMap(({ id, level, fixes }) => (level !== 'ok' && fixes.length ? id : []))).toEqual([
    'program-missing',
    'two-writers',
    'helper-dropped',
    'loose-mode',
    'expired',
    'plain-http',
    'gui-fails',
    'plaintext-file',
    'plaintext-config',
  ]);
});

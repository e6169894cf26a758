// A container's users and mounts, made with setpriv and a mount namespace.
import { needs, SETUP_LINE } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { login, MultiBox } from '../commands/rig';

/** It has no passwd entry. */
const UID = '54321';
const STORE = ['-f', 'data/store', '-k', 'data/key'];
const SAVE = 'url=https://bob:two@h.test\n';
/** One line, with no errno and no stack. */
const oneLine = (words: string) =>
  expect.stringMatching(new RegExp(`^(?![^\\n]*\\bE[A-Z]{3,}\\b)[\\w-]+: [^\\n]*${words}[^\\n]*\\n$`));

const asRoot = (name, body) =>
  needs(
    'setpriv',
    'unshare',
    'ssh-keygen',
  )(name, async ({ skip }) => {
    skip(process.getuid?.() !== 0, 'needs root');
    const box = new MultiBox();
    await box.sshKey('data/key');
    box.write('data/clear', JSON.stringify({ 'https://ann@h.test': login('ann', 'one') }));
    await box.must('sh', [
      '-c',
      `ejson -k data/key -e data/clear && mv data/clear.enc data/store && chown -R ${UID} .`,
    ]);
    const asUser = (words, { env = {}, ...options } = {}) =>
      box.run('setpriv', ['--reuid', UID, '--regid', UID, '--clear-groups', ...words], { ...options, env });
    await body(box, asUser);
  });

for (const HOME of [undefined, '', '/']) {
  asRoot(
    `a user without a passwd entry, with HOME ${JSON.stringify(HOME)}, reads and writes`,
    async (box, asUser) => {
      const env = { HOME, XDG_RUNTIME_DIR: undefined };
      const helper = (input, ...words) => asUser(['git-credential-multi', ...words], { env, input });
      expect(await helper(SAVE, ...STORE, 'store')).toEqual({ code: 0, stdout: '', stderr: '' });
      for (const flags of [[], ['--agent']])
        expect(await helper('url=https://bob@h.test\n', ...STORE, ...flags, 'get')).toEqual({
          code: 0,
          stdout: 'username=bob\npassword=two\n',
          stderr: '',
        });
      expect(await asUser(['multi', 'list', ...STORE], { env })).toMatchObject({
        code: 0,
        stderr: '',
        stdout: expect.stringContaining('bob'),
      });
      expect((await asUser(['ejson', '-k', 'data/key', '-l', 'data/store'], { env })).stdout).toContain(
        '"two"',
      );
      expect((await asUser(['multi', 'agent:stop'], { env })).stdout).toBe('Stopped the agent.\n');

      const fix = HOME ? 'set MULTI_CONFIG_DIR' : 'set HOME';
      expect((await helper(SAVE, 'store')).stderr).toEqual(oneLine(fix));
      expect((await asUser(['multi', 'setup', '--yes', ...STORE], { env })).stderr).toEqual(
        oneLine('--local'),
      );
      await asUser(['git', 'init', '-q', 'repo'], { env });
      const local = [
        'multi',
        'setup',
        '--yes',
        '--local',
        ...STORE.map((word) => word.replace('data', '../data')),
      ];
      expect(await asUser(local, { env, cwd: 'repo' })).toMatchObject({ code: 0, stderr: '' });
      const fill = await asUser(['git', 'credential', 'fill'], {
        env,
        cwd: 'repo',
        input: 'url=https://ann@h.test\n',
      });
      expect(fill.stdout).toContain('password=one');
      for (const words of [
        ['doctor'],
        ['plugins'],
        ['autocomplete', 'bash'],
        ['plugins:install', './data'],
      ]) {
        const { stdout, stderr } = await asUser(['multi', ...words], { env });
        expect(stdout + stderr, words[0]).not.toMatch(/\bE(NOENT|ACCES)\b|uv_|\n +at /);
      }
    },
  );
}

for (const [name, mount, fix] of [
  ['a read-only file system', 'mount --bind -o ro . . && cd "$PWD"', 'read-only; mount it writable'],
  [
    'a store that is mounted as a single file',
    'mount --bind data/store data/store',
    'mount its folder instead',
  ],
]) {
  asRoot(`with ${name}, a read works and a write says what to change`, async (box) => {
    const before = box.read('data/store');
    const inside = (input, ...words) =>
      box.run('unshare', ['-m', 'sh', '-c', `${mount} && exec "$@"`, 'sh', ...words], { input });
    expect(await inside('url=https://h.test\n', 'git-credential-multi', ...STORE, 'get')).toMatchObject({
      stdout: 'username=ann\npassword=one\n',
      stderr: '',
    });
    expect(await inside('', 'multi', 'list', ...STORE)).toMatchObject({ code: 0, stderr: '' });
    expect((await inside(SAVE, 'git-credential-multi', ...STORE, 'store')).stderr).toEqual(oneLine(fix));
    expect(await inside('', 'multi', 'rm', 'h.test', '--yes', ...STORE)).toMatchObject({
      code: 4,
      stderr: oneLine(fix),
    });
    expect(box.read('data/store')).toBe(before);
    expect(await box.must('ls', ['data'])).toBe('key\nkey.pub\nstore\n');
  });
}

asRoot("root in a user's home leaves everything that user's", async (box, asUser) => {
  await box.must('multi', ['setup', '--yes', '--agent']);
  await box.must('git', ['credential', 'approve'], { input: SAVE });
  await box.must('multi', ['agent:stop']);
  await box.must('multi', ['autocomplete', 'bash']);
  expect(await box.must('find', ['.', '-uid', '0', '!', '-path', './tmp/*'])).toBe('');
  expect(await box.helpers()).toEqual([`${SETUP_LINE} --backend ejson --agent`]);
  const fill = await asUser(['git', 'credential', 'fill'], { input: 'url=https://h.test\n' });
  expect(fill).toMatchObject({ stdout: expect.stringContaining('password=two'), stderr: '' });
  await asUser(['multi', 'agent:stop']);
  await box.must('chmod', ['500', '.']);
  expect((await asUser(['multi', 'doctor'])).stdout).toMatch(/cannot save a login.*\n.*--read-only/);
});

asRoot("a store in a user's volume stays that user's, but root's export is root's", async (box) => {
  const env = { HOME: new MultiBox().home };
  await box.must('git-credential-multi', [...STORE, 'store'], { input: SAVE, env });
  await box.must('sh', ['-c', `mkdir -m 1777 shared && touch shared/bait && chown ${UID} shared/bait`]);
  for (const file of ['data/export', 'shared/bait'])
    await box.must('multi', ['export', '--force', file, ...STORE], { env });
  expect(await box.must('stat', ['-c', '%u', 'data/store', 'data/export', 'shared/bait'])).toBe(
    `${UID}\n0\n0\n`,
  );
});

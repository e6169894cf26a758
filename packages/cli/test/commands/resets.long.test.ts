// A host that has an empty `helper =` and then its own helper stays that helper's alone.
import { SETUP_LINE } from '@git-credential-multi/testing';
import { lstatSync, statSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MultiBox } from './rig';

const HOST =
  '# gh\n[credential "https://gh.test"]\n\thelper =\n\thelper = !~/bin/gh auth git-credential\n\tuseHttpPath = false\n';
const INCLUDE = '[user]\nname = "a \\\n[b]"\n[include]\npath = more\n';

/** Signs in to the host and to another, and gives what our store then holds. */
async function saved(box: MultiBox, cwd?: string): Promise<string[]> {
  box.script('bin/gh', 'echo username=bot; echo password=short-lived');
  const script = `echo url=https://gh.test | git credential fill | git credential approve
    echo url=https://ann:p@h.test | git credential approve`;
  await box.must('sh', ['-ec', script], { cwd });
  return (await box.json('list')).entries.map(({ key }) => key);
}

test.each<[string, Record<string, string>, string?]>([
  ['alone', { '.gitconfig': HOST }],
  ['before a general section', { '.gitconfig': `${HOST}[credential]\nhelper = !:\n` }],
  ['after a general reset', { '.gitconfig': `[credential]\nhelper =\n${HOST}` }],
  ['in an included file', { '.gitconfig': INCLUDE, more: HOST }],
  ['included with a general reset', { '.gitconfig': INCLUDE, more: `[credential]\nhelper =\n${HOST}` }],
  ["in XDG's config", { '.config/git/config': HOST, '.gitconfig': '[user]\nname = a\n' }],
  ['under an includeIf', { '.gitconfig': '[includeIf "gitdir:~/job/"]\npath = more\n', more: HOST }],
  ['in a file from Windows', { '.gitconfig': `\ufeff${HOST.replaceAll('\n', '\r\n')}` }],
  ['before a line of an earlier setup', { '.gitconfig': `${HOST}[credential]\nhelper = multi\n` }],
  ['under a wildcard', { '.gitconfig': HOST }, ' --url *.test'],
])('a reset %s stays in force', async (_, files, flags = '') => {
  const box = new MultiBox();
  for (const [name, text] of Object.entries(files)) box.write(name, text);
  await box.must('git', ['init', '-q', 'job']);
  expect((await box.multi(`setup --yes${flags}`)).code).toBe(0);
  expect(await saved(box, 'job')).toEqual(['https://ann@h.test']);
  expect((await box.must('git', ['config', '--list'])).match(/--backend ejson.*/g)).toEqual([
    '--backend ejson',
  ]);
  expect((await box.multi(`setup${flags}`)).stdout).toContain('already');
});

test("the config keeps its link, its mode and its text, and --url still takes the host's logins", async () => {
  const box = new MultiBox();
  symlinkSync(box.write('dots/gitconfig', HOST, 0o640), box.path('.gitconfig'));
  const { stdout } = await box.multi('setup --yes');
  expect(stdout).not.toContain('warning');
  expect(await box.helpers()).toEqual([`${SETUP_LINE} --backend ejson`]);
  expect(box.read('.gitconfig').endsWith(`\n${HOST}`)).toBe(true);
  expect([
    lstatSync(box.path('.gitconfig')).isSymbolicLink(),
    statSync(box.path('.gitconfig')).mode & 0o777,
  ]).toEqual([true, 0o640]);

  await box.must('sh', ['-c', 'multi setup --url gh.test --yes']);
  expect(await saved(box)).toEqual(['https://bot@gh.test', 'https://ann@h.test']);
});

test("a reset in the system's config cannot be gone before, and gets a warning", async () => {
  const box = new MultiBox();
  Object.assign(box.env, { GIT_CONFIG_NOSYSTEM: undefined, GIT_CONFIG_SYSTEM: box.write('system', HOST) });
  expect((await box.multi('setup --yes')).stdout.match(/^warning.*/gm)).toEqual([
    expect.stringContaining('git asks gh first'),
  ]);
});

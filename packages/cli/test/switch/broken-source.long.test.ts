// An earlier helper that does not work costs one line and a bounded wait.
import { startGitServer } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { expectMended } from '../commands/pasting';
import { Laptop } from './rig';

test.each([
  ['hangs', 'sleep 1000'],
  ['crashes', 'echo hunter2 >&2; kill -s SEGV $$'],
  ['prints rubbish', 'echo hunter2'],
  ['prints without end', 'yes hunter2'],
  ['answers for another host', 'printf "host=g.test\\nusername=ann\\npassword=hunter2\\n"'],
  ['answers with a carriage return', 'printf "username=ann\\npassword=hunter2\\rhost=g.test\\n"'],
])('a helper that %s is asked once, and the typed password is saved', async (_, body) => {
  const box = new Laptop('wincred');
  box.install('wincred', `echo >>~/asked; ${body}`);
  const server = await startGitServer(box);
  await box.setUp();
  const GIT_ASKPASS = box.script(
    'askpass',
    `case $1 in User*) echo ann ;; *) echo '${server.password}' ;; esac`,
  );

  const { code, stderr } = await box.run('git', ['ls-remote', server.url], { env: { GIT_ASKPASS } });
  expect([code, box.read('asked').length]).toEqual([0, 1]);
  expect(stderr).toMatch(/^git-credential-multi: the wincred helper .*\n$/);
  expect(stderr).not.toContain('hunter2');
  expect(await box.run('git', ['ls-remote', server.url])).toMatchObject({ code: 0, stderr: '' });
});

test('the next source answers after one that fails', async () => {
  const box = new Laptop('wincred', 'osxkeychain');
  await box.credential('approve', 'https://ann@h.test', 'one');
  await box.setUp();
  expect(await box.succeed('https://h.test')).toBe('ann:one');
  expect(await box.stored()).toEqual({ 'https://ann@h.test': 'one' });
});

test("doctor's command takes a helper that was uninstalled off the line", async () => {
  const box = new Laptop('wincred');
  await box.setUp();
  await expectMended(box, 'source');
  await box.setUp();
  const { stderr } = await box.run('git', ['credential', 'fill'], { input: 'url=https://h.test\n' });
  expect(stderr).not.toContain('wincred');
});

test("a source's words reach its shell as they were written, and a repository cannot choose one", async () => {
  const box = new Laptop();
  const file = `it's $(touch ran) "here"`;
  box.write(file, 'https://ann:one@h.test\n');
  await box.use(`store --file ~/'${file.replace("'", "'\\''")}'`);
  await box.setUp();
  box.write(file, 'https://bob:two@g.test\n');
  expect(await box.gitGets('https://g.test')).toBe('bob:two');

  await box.must('git', ['init', '-q', 'app']);
  await box.must('git', [
    '-C',
    'app',
    'config',
    'credential.helper',
    "multi --source 'helper:!touch ~/ran; :'",
  ]);
  for (const words of ['token x.test', 'which x.test', 'logout x.test --yes', 'doctor'])
    await box.multi(words, { cwd: 'app' });
  expect(box.exists('ran')).toBe(false);
});

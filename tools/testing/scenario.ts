import { expect } from 'vitest';
import { startGitServer } from './git-server';
import type { Sandbox } from './sandbox';

/**
 * The product's main job, with real git and `credential.helper` set to `helper`: a clone prompts once, a push
 * does not, and after the password changes git asks again and the new one is saved.
 */
export async function assertClonesAndPushes(box: Sandbox, helper: string): Promise<void> {
  const server = await startGitServer(box);
  const askpass = box.script(
    'git-askpass',
    'echo "${1%% *}" >>"$HOME/prompts"; case $1 in Username*) echo ann ;; *) cat "$HOME/typed" ;; esac',
  );
  const git = async (
    ...args: string[]
  ): Promise<{ code: number | null; prompts: string; stderr: string }> => {
    box.write('prompts', '');
    box.write('typed', server.password);
    const { code, stderr } = await box.run('git', args, { env: { GIT_ASKPASS: askpass } });
    return { code, prompts: box.read('prompts'), stderr };
  };
  const push = async (): ReturnType<typeof git> => {
    await box.must('git', ['-C', 'clone', 'commit', '--allow-empty', '-m', 'more']);
    return git('-C', 'clone', 'push', '-q');
  };
  const prompted = { code: 0, prompts: 'Username\nPassword\n' };
  const silent = { code: 0, prompts: '', stderr: '' };

  await box.must('git', ['config', '--global', 'credential.helper', helper]);
  expect(await git('clone', '-q', server.url, 'clone')).toMatchObject(prompted);
  expect(await push()).toEqual(silent);

  server.password = 'second-password';
  // Git gives up when a saved password is turned down, and prompts the next time.
  expect(await push()).toMatchObject({ code: 128, prompts: '' });
  expect(await push()).toMatchObject(prompted);
  expect(await push()).toEqual(silent);
  const head = (repository: string): Promise<string> =>
    box.must('git', ['-C', repository, 'rev-parse', 'main']);
  expect(await head('served/app.git')).toBe(await head('clone'));
}

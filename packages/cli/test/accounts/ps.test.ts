// macOS has no /proc, so there the helper asks ps. Linux's ps takes the same options.
import { needs } from '@git-credential-multi/testing';
import { parseKey } from '@git-credential-multi/core/internal/entries';
import { expect, onTestFinished, vi } from 'vitest';
import { sh } from '../commands/pasting';
import { MultiBox } from '../commands/rig';
import { locate } from '../../src/git/repository';
import { startHost } from './rig';

needs('ps')('ps shows the repository, its user and a push', async () => {
  const box = new MultiBox();
  const { origin } = await startHost();
  box.script('waiting', 'echo $$ >"$HOME/pid.new"; mv "$HOME/pid.new" "$HOME/pid"; read line <"$HOME/go"');
  await sh(box, 'mkfifo go; git init -q app; git -C app commit -q --allow-empty -m one');
  const url = `${origin.replace('//', '//work@')}/acme/app.git`;
  const pushing = box.run('git', [
    '-C',
    'app',
    '-c',
    `credential.helper=${box.path('waiting')}`,
    'push',
    url,
    'HEAD',
  ]);
  const pid = Number(await vi.waitFor(() => box.read('pid'), { timeout: 60_000 }));

  const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('darwin');
  onTestFinished(() => platform.mockRestore());
  const found = await locate(parseKey(origin), true, { pid, cwd: box.home, env: {} }, async () => []);
  platform.mockRestore();
  await sh(box, 'echo >go');
  await pushing;
  expect(found).toEqual([{ path: 'acme/app.git', username: 'work', purpose: 'push' }]);
});

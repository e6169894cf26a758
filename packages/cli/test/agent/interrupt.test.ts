import { Gnupg, needs, Sandbox } from '@git-credential-multi/testing';
import { expect, onTestFinished, vi } from 'vitest';

needs('gpg')('after Ctrl-C at a pinentry, the agent keeps no request waiting behind it', async () => {
  const box = new Sandbox();
  // Nobody ever answers it.
  const pinentry = box.script(
    'pinentry',
    `while echo OK && read -r command rest && [ "$command" != GETPIN ]; do :; done
touch '${box.path('asked')}'
while [ -e '${box.path('asked')}' ]; do sleep 1; done`,
  );
  const gnupg = new Gnupg(box.home, { passphrase: 'phrase', pinentry });
  onTestFinished(() => gnupg.stop());
  const line = ['--backend', 'gpg', '--agent'];
  await box.helper([...line, 'store'], { username: 'ann', password: 'one' });

  const first = box.start('git-credential-multi', [...line, 'get']);
  first.stdin.end('url=https://h.test\n');
  await vi.waitFor(() => expect(box.exists('asked')).toBe(true), { timeout: 60_000 });
  process.kill(-Number(first.pid), 'SIGINT');
  const next = await box.helper([...line, 'store'], { host: 'other.test', username: 'ann', password: 'two' });
  expect(next).toMatchObject({ code: 0, stderr: '' });
});

// Nothing prompts where nobody can answer, and a prompt in one job holds up no other.
import { Gnupg, needs, Terminal } from '@git-credential-multi/testing';
import { expect, onTestFinished, vi } from 'vitest';
import { Laptop } from './rig';

const FILL = 'echo url=https://h.test | git credential fill';
const onTerminal = needs('ssh-keygen', 'script');

async function lockedBox(line = 'multi') {
  const box = new Laptop();
  await box.sshKey();
  await box.use(line);
  await box.credential('approve', 'https://ann@h.test', 'one');
  await box.must('ssh-keygen', ['-q', '-p', '-a', '1', '-P', '', '-N', 'sesame', '-f', '.ssh/id_ed25519']);
  // Git's own prompt comes after ours, and is not what is tested.
  box.env.GIT_ASKPASS = '/bin/echo';
  return box;
}

onTerminal('a background job is not asked for the passphrase', async () => {
  const box = await lockedBox();
  const terminal = new Terminal(box, `set -m; (${FILL}) & wait`);
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen).toContain('a background job');
});

onTerminal('a git on another terminal asks by itself, and one that may not ask does not wait', async () => {
  const box = await lockedBox();
  const first = new Terminal(box, FILL);
  await first.answer('passphrase', '');

  const unattended = new Terminal(box, FILL.replace('git', 'git -c credential.interactive=false'));
  await unattended.exitCode;
  expect(unattended.screen).toContain('credential.interactive');
  for (const terminal of [new Terminal(box, FILL), first]) {
    await terminal.answer(terminal === first ? '' : 'passphrase', 'sesame\r');
    await vi.waitFor(() => expect(terminal.screen).toContain('password=one'), { timeout: 60_000 });
  }
});

for (const line of ['multi --agent', 'multi --no-agent'])
  needs('ssh-keygen')(
    `credential.interactive keeps ${line} from opening a window, but not a command`,
    async () => {
      const box = await lockedBox(line);
      await box.multi('agent:stop');
      box.env.SSH_ASKPASS = box.script('askpass', 'touch ~/asked; echo sesame');
      for (const value of ['false', 'never']) {
        await box.config('credential.interactive', value);
        expect([await box.gitGets('https://h.test'), box.exists('asked')]).toEqual([
          expect.not.stringContaining('one'),
          false,
        ]);
      }
      expect((await box.multi('token h.test')).stdout).toBe('one\n');
    },
  );

for (const flag of ['--agent', '--no-agent'])
  needs('gpg')(`credential.interactive keeps gpg from starting a pinentry, with ${flag}`, async () => {
    const box = new Laptop();
    const gnupg = new Gnupg(box.home, {
      passphrase: 'sesame',
      pinentry: box.script('pinentry', `touch '${box.path('asked')}'`),
    });
    onTestFinished(() => gnupg.stop());
    await box.use(`multi --backend gpg ${flag}`);
    await box.credential('approve', 'https://ann@h.test', 'one');
    await box.run('sh', ['-c', FILL.replace('git', 'git -c credential.interactive=false')]);
    expect(box.exists('asked')).toBe(false);
    await box.run('sh', ['-c', FILL]);
    expect(box.exists('asked')).toBe(true);
  });

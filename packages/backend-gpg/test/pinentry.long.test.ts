// Git waits for a person: at a real graphical pinentry, at a terminal one, and at a commit.
import { needs, Terminal } from '@git-credential-multi/testing';
import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';
import { PassBox } from './pass-box';

const passphrase = 'sesame';
const WAIT = { timeout: 60_000, interval: 100 };
const NOTICE = 'waiting for gpg; answer its dialog, or touch your smartcard';
const GET = 'echo url=https://h.test | git-credential-multi --backend gpg --no-agent';
const which = (program) => execSync(`command -v ${program}`).toString().trim();
const withDesktop = needs('gpg', 'pinentry-gtk-2', 'script', 'xdotool', 'Xvfb');

/** A locked key whose pinentry shows on an X server of its own. */
async function desktop() {
  const box = new PassBox('gpg', { passphrase, pinentry: 'pinentry-here' });
  box.script('pinentry', `echo >>'${box.path('dialogs')}'; exec ${which('pinentry-gtk-2')} "$@"`);
  box.write(
    '.gnupg/gpg-agent.conf',
    box.read('.gnupg/gpg-agent.conf').replace('pinentry-here', box.path('pinentry')),
  );
  box.gnupg.lock();
  const server = box.start('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-noreset']);
  box.env.DISPLAY = `:${parseInt((await once(server.stdout, 'data'))[0])}`;
  // Unlike the sandbox's SIGKILL, this lets it remove its socket.
  onTestFinished(async () => void (server.kill() && (await once(server, 'exit'))));
  await box.store();
  const search = () => box.must('xdotool', ['search', '--onlyvisible', '--class', 'pinentry']);
  const answer = async (...keys) =>
    box.must('xdotool', ['windowfocus', '--sync', (await vi.waitFor(search, WAIT)).trim(), ...keys]);
  return { box, answer, dialogs: () => box.read('dialogs').length };
}

withDesktop('a graphical pinentry may ask under GIT_TERMINAL_PROMPT=0, and a line says so', async () => {
  const { box, answer } = await desktop();
  const env = { GIT_TERMINAL_PROMPT: '0' };
  const closed = box.get({}, { env });
  await answer('key', 'Escape');
  expect(await closed).toMatchObject({ code: 1, stderr: expect.stringContaining('dialog was closed') });

  const terminal = new Terminal(box, `${GET} get`, { env });
  await terminal.answer(NOTICE, '');
  await answer('key', ...passphrase, 'Return');
  expect(await terminal.exitCode).toBe(0);
  expect(terminal.screen).toContain('password=one');
});

withDesktop("a dialog that the agent's short way opens also serves the Node that takes over", async () => {
  const { box, answer, dialogs } = await desktop();
  // Only git's own call takes the short way, and only once the agent knows the line.
  const fill = (host) =>
    box.run('git', ['-c', 'credential.helper=multi --backend gpg --agent', 'credential', 'fill'], {
      input: `url=https://${host}\n`,
    });
  await fill('other.test');
  for (const [count, keys] of [['Escape'], [...passphrase, 'Return']].entries()) {
    const asked = fill('h.test');
    await vi.waitUntil(() => box.exists('dialogs') && dialogs() > count, WAIT);
    // A person takes longer than the short way waits.
    await sleep(4000);
    await answer('key', ...keys);
    const { stdout, stderr } = await asked;
    expect(stdout + stderr).toContain(count ? 'password=one' : 'dialog was closed');
    expect([dialogs(), stderr]).toEqual([count + 1, expect.stringContaining(NOTICE)]);
  }
});

for (const program of ['pinentry-tty', 'pinentry-curses']) {
  needs(
    'gpg',
    program,
    'script',
  )(`no line is drawn over ${program}, and one follows it if gpg still waits`, async () => {
    const box = new PassBox('gpg', { passphrase, pinentry: which(program) });
    await box.store();
    const forbidden = new Terminal(box, `${GET} get 2>errors`, { env: { GIT_TERMINAL_PROMPT: '0' } });
    expect([await forbidden.exitCode, forbidden.screen]).toEqual([1, '']);
    expect(box.read('errors')).toContain('forbids asking on the terminal');

    // It stands for a smartcard that wants a touch once it has its PIN, and fails at once without one.
    const card = box.script(
      'card',
      'gpg "$@" || exit; until [ -e ~/touched ] || [ ! -d ~ ]; do sleep 0.1; done',
    );
    const terminal = new Terminal(box, `${GET} --gpg-program ${card} get`);
    await terminal.answer('Passphrase:', '');
    const prompt = terminal.screen.indexOf('Passphrase:');
    await sleep(4000);
    expect(terminal.screen.slice(prompt)).not.toContain(NOTICE);
    await terminal.answer('', `${passphrase}\r`);
    await vi.waitUntil(() => terminal.screen.includes(NOTICE), WAIT);
    box.write('touched', '');
    expect(await terminal.exitCode).toBe(0);
  });
}

needs(
  'gpg',
  'pass',
  'pinentry-gtk-2',
  'script',
  'xdotool',
  'Xvfb',
)('a commit that waits for its signature says so', async () => {
  const { box, answer } = await desktop();
  await box.pass('git', 'init');
  await box.pass('git', 'config', 'pass.signcommits', 'true');
  await box.pass('git', 'config', 'user.signingkey', box.gnupg.fingerprint);
  const terminal = new Terminal(box, `${GET.replace('h.test', 'bob:two@new.test')} store`);
  await terminal.answer('waiting for git to commit', '');
  await answer('key', ...passphrase, 'Return');
  expect(await terminal.exitCode).toBe(0);
  expect(await box.pass('git', 'log', '-1', '--format=%G? %s')).toBe(
    'G Update git credentials for new.test\n',
  );
});

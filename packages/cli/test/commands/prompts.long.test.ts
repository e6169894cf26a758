import { needs, startGitServer, Terminal } from '@git-credential-multi/testing';
import { readdirSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { MultiBox } from './rig';

const test = needs('script', 'ssh-keygen');
const URL = 'https://h.test';

test('a pasted second line reaches neither the next prompt nor the shell', async () => {
  const box = await new MultiBox().use();
  const terminal = new Terminal(box, `multi add ${URL}; printf 'next: '; read -r next; echo "got <$next>"`);
  await terminal.answer('Username: ', '\x1b[Iann\x1b[Dx\x7f\r\nleaked\r\n');
  await terminal.answer('Password or token', '\x1b[200~token\r');
  await setTimeout(400);
  await terminal.answer('', 'leaked\r\x1b[201~');
  await terminal.answer('next: ', 'mine\r');
  await terminal.exitCode;
  expect(terminal.screen).toContain('got <mine>');
  expect(terminal.screen).toContain('Only the first one');
  expect(terminal.screen).not.toContain('leaked');
  expect(terminal.raw.match(/(?<=\x1b\[\?2004)./g)?.join('')).toBe('hlhl');
  expect(await box.gitGets(URL)).toBe('ann:token');
});

test('Ctrl-C and Ctrl-D at a visible prompt save nothing, and leave the terminal as it was', async () => {
  const box = await new MultiBox().use();
  for (const [key, code] of [
    ['\x03', 130],
    ['\x04', 1],
  ] as const) {
    const terminal = new Terminal(box, `trap : INT; multi add ${URL}; echo "code $?"; stty -a`);
    await terminal.answer('Username: ', key);
    await terminal.exitCode;
    expect(terminal.screen).toMatch(new RegExp(`code ${code}\n.* icanon .* echo `, 's'));
  }
  expect(box.exists('.credentials.json.enc')).toBe(false);
});

test('a space beside a secret gets a warning, whose command gives it anew', async () => {
  const box = await new MultiBox().use();
  const add = (input: string) => box.multi(`add ${URL} --bearer --password-stdin -f other.enc`, { input });
  expect((await add('two words\r\n')).stderr).not.toContain('space');
  expect((await add('\ttoken')).stderr).toContain('starts with a space');
  const { stderr } = await add('hunter2 \n');
  expect(stderr).not.toContain('hunter2');
  const terminal = new Terminal(box, /ends with a space.* run "(.*)"/.exec(stderr)?.[1] ?? '');
  await terminal.answer('Token for', 'hunter3\r');
  expect(await terminal.exitCode).toBe(0);
  expect((await box.json(`show ${URL} --reveal -f other.enc`)).entries[0].fields.credential).toBe('hunter3');
});

describe.each(['multi', 'multi --agent', 'multi --no-agent'])('with %s', (line) => {
  async function locked() {
    const box = await new MultiBox().use(line);
    await box.sshKey();
    await box.helper(['--no-agent', 'store'], { username: 'ann', password: 'other' });
    await box.must('ssh-keygen', ['-p', '-a', '1', '-N', 'phrase', '-f', '.ssh/id_ed25519']);
    const server = await startGitServer(box);
    box.write('typed', server.password);
    box.env.GIT_ASKPASS = box.script(
      'git-askpass',
      'case $1 in Username*) echo ann ;; *) cat "$HOME/typed" ;; esac',
    );
    return { box, url: server.url };
  }

  test('a declined SSH_ASKPASS shows once for each git command', async () => {
    const { box, url } = await locked();
    const prompts = async (answer: string, script: string): Promise<number> => {
      box.write('prompts', '');
      const SSH_ASKPASS = box.script('askpass', `echo >>"$HOME/prompts"; ${answer}`);
      await box.run('sh', ['-c', script, 'sh', url], { env: { SSH_ASKPASS } });
      return box.read('prompts').length;
    };
    expect(await prompts('exit 1', 'git clone -q "$1" app; git ls-remote "$1"')).toBe(2);
    expect(box.exists('app/.git')).toBe(true);
    expect(await prompts('echo', 'cd app; git remote add two "$1"; git fetch --all')).toBe(1);
    expect(await prompts('[ "${1%% *}" = Enter ] && echo wrong', 'git ls-remote "$1"')).toBe(2);
    box.write('typed', 'turned down');
    expect(await prompts('exit 1', 'git ls-remote "$1"')).toBe(1);
    const marks = readdirSync(box.path('run/git-credential-multi')).filter((name) =>
      name.startsWith('declined'),
    );
    expect(marks.map((name) => box.read(`run/git-credential-multi/${name}`))).toEqual(['']);
    await prompts('echo phrase', `echo url=${URL} | git credential fill >filled`);
    expect(box.read('filled')).toContain('password=other');
  });

  test('so does a declined prompt on the terminal', async () => {
    const { box, url } = await locked();
    const terminal = new Terminal(box, `for n in 1 2; do git ls-remote ${url}; echo "done $n"; done`);
    await terminal.answer('Enter passphrase', '\x04');
    await terminal.answer('done 1', '');
    await terminal.answer('Enter passphrase', '\r');
    await terminal.answer('done 2', '');
    expect(terminal.screen.match(/Enter passphrase/g)).toHaveLength(2);
  });
});

import { needs, Terminal } from '@git-credential-multi/testing';
import { copyFileSync, rmSync } from 'node:fs';
import { expect } from 'vitest';
import { expectRefusal, PASSPHRASE, SECRET, SILENT, STORE, User } from './user';

const withSsh = needs('ssh-keygen');
const onTerminal = needs('ssh-keygen', 'script');
const FILL = `echo url=https://h.test | git -c 'credential.helper=multi --no-agent' credential fill >reply`;

/** Encrypting takes only the public half, so this store is made without a prompt. */
async function withLockedStore() {
  const user = new User();
  const key = await user.lockedKey();
  expect(await user.store()).toMatchObject(SILENT);
  return { user, key };
}

onTerminal('the passphrase is typed on the terminal, unseen, while stdin is git’s', async () => {
  const { user, key } = await withLockedStore();
  const terminal = new Terminal(user, `${FILL}; stty -a`, user.askpass('not this one'));
  await terminal.answer(`Enter passphrase for ${key}: `, 'mistyped\r');
  // Ctrl-U clears the line, and Backspace takes a whole character.
  await terminal.answer('Wrong passphrase. Enter', `oops\x15${PASSPHRASE}€\x7f\r`);
  expect(await terminal.exitCode).toBe(0);
  expect(user.read('reply')).toBe(`protocol=https\nhost=h.test\nusername=ann\npassword=${SECRET}\n`);
  expect(terminal.screen).not.toMatch(/mistyped|oops|sésame/);
  expect(terminal.screen).toMatch(/\secho\s/);
  expect(user.prompts()).toEqual([]);
});

onTerminal('Ctrl-D leaves git to prompt, and Ctrl-C ends git too', async () => {
  const { user } = await withLockedStore();
  const declined = new Terminal(user, FILL);
  await declined.answer('Enter passphrase', '\x04');
  await declined.answer('Username for', '\x03');
  expect(declined.screen).toContain('the prompt was cancelled');

  const interrupted = new Terminal(user, `trap : INT; ${FILL}; echo "status $?"; stty -a`);
  await interrupted.answer('Enter passphrase', '\x03');
  await interrupted.exitCode;
  expect(interrupted.screen).toMatch(/status 130.*\secho\s/s);
  expect(interrupted.screen).not.toContain('Username');
});

onTerminal('GIT_TERMINAL_PROMPT=0 forbids every prompt, unless SSH_ASKPASS is forced', async () => {
  const { user } = await withLockedStore();
  // Without a GIT_ASKPASS, git would put its own prompts to SSH_ASKPASS.
  const env = { ...user.askpass().env, GIT_TERMINAL_PROMPT: '0', GIT_ASKPASS: 'false' };
  const terminal = new Terminal(user, FILL, { env });
  expect(await terminal.exitCode).toBe(128);
  expect(terminal.screen).toContain('needs a passphrase, and GIT_TERMINAL_PROMPT=0 forbids');
  expect(user.prompts()).toEqual([]);
  await user.expectOpens([], { env: { ...env, SSH_ASKPASS_REQUIRE: 'force' } });
});

onTerminal('SSH_ASKPASS_REQUIRE=prefer passes over the terminal', async () => {
  const { user } = await withLockedStore();
  const terminal = new Terminal(user, FILL, {
    env: { ...user.askpass().env, SSH_ASKPASS_REQUIRE: 'prefer' },
  });
  expect(await terminal.exitCode).toBe(0);
  expect([terminal.screen, user.prompts().length]).toEqual(['', 1]);
});

withSsh('where nobody can be asked, it fails at once and names the cause', async () => {
  const { user } = await withLockedStore();
  const stored = user.bytes();
  const causes: [NodeJS.ProcessEnv, string][] = [
    [{}, 'there is no terminal or SSH_ASKPASS'],
    [{ ...user.askpass().env, SSH_ASKPASS_REQUIRE: 'never' }, 'there is no terminal'],
    [{ SSH_ASKPASS: user.path('absent') }, 'SSH_ASKPASS cannot be run;'],
    [{ SSH_ASKPASS: 'false' }, 'SSH_ASKPASS was cancelled'],
  ];
  for (const [env, cause] of causes) expectRefusal(await user.store([], { password: 'new' }, { env }), cause);
  expect(user.bytes()).toEqual(stored);
});

withSsh('a wrong passphrase gets three tries, and makes no store', async () => {
  const user = new User();
  const key = await user.lockedKey();
  expectRefusal(await user.store([], {}, user.askpass(SECRET)), `wrong passphrase for the key ${key}`);
  expect([user.prompts().length, user.exists(STORE)]).toEqual([3, false]);
});

withSsh('only a key that fits is asked for, and not while another opens the store', async () => {
  const { user, key } = await withLockedStore();
  await user.rsaKey('.ssh/id_rsa', '-N', 'another', '-m', 'PEM');
  rmSync(user.path('.ssh/id_rsa.pub'));
  const other = await user.lockedKey('.ssh/id_ecdsa', '-t', 'ecdsa');
  await user.expectOpens([], user.askpass());
  expect(user.prompts()).toEqual([`Enter passphrase for ${key}: `]);
  expectRefusal(await user.get(['-k', other], {}, user.askpass()), 'no key here opens');

  const both = ['-f', 'both', '-k', key, '-k', await user.sshKey('plain')];
  await user.store(both);
  await user.expectOpens(both, user.askpass());
  expect(user.prompts()).toEqual([]);
});

withSsh('a key whose passphrase is not given makes way for the next that fits', async () => {
  const user = new User();
  const keys = ['-k', await user.lockedKey('first', '-N', 'forgotten'), '-k', await user.lockedKey('second')];
  await user.store(keys);
  await user.expectOpens(keys, user.askpass());
});

withSsh('a store is never made on the word of a .pub file alone', async () => {
  const user = new User();
  const key = await user.rsaKey('.ssh/id_rsa', '-N', PASSPHRASE, '-m', 'PEM');
  copyFileSync(`${await user.sshKey('lost')}.pub`, `${key}.pub`);
  expectRefusal(await user.store(), 'needs a passphrase');
  expect((await user.store([], {}, user.askpass())).stderr).toContain(`${key}.pub is not the public half`);
  rmSync(`${key}.pub`);
  await user.expectOpens([], user.askpass());
});

withSsh('no prompt shows under the lock, even if the store changes its key meanwhile', async () => {
  const { user, key } = await withLockedStore();
  const next = await user.lockedKey('next');
  await user.store(['-f', 'replacement', '-k', next], { host: 'other.test' });
  const lockedAtPrompt: boolean[] = [];
  const store = user.open([key, next], async () => {
    lockedAtPrompt.push(user.exists(`${STORE}.lock`));
    return PASSPHRASE;
  });
  let calls = 0;
  await store.update(['new.test'], () => {
    // The second call is the last before the lock is taken.
    if (++calls === 2) copyFileSync(user.path('replacement'), user.path(STORE));
    return new Map([['new.test', { password: 'p' }]]);
  });
  expect(lockedAtPrompt).toEqual([false, false]);
  expect(await store.hosts()).toEqual(['other.test', 'new.test']);
});

needs('ssh-keygen')('a line says that git waits for the window of SSH_ASKPASS', async () => {
  const user = new User();
  await user.lockedKey();
  await user.store([], {}, user.askpass());
  const SSH_ASKPASS = user.script('slow', 'until [ -s told ]; do sleep 0.1; done; cat answer');
  const options = { env: { SSH_ASKPASS }, input: 'url=https://h.test\n' };
  expect(await user.must('sh', ['-c', 'git-credential-multi --no-agent get 2>told'], options)).toContain(
    SECRET,
  );
  expect(user.read('told')).toMatch(/^[\w-]+: waiting for .* SSH_ASKPASS\n$/);
});

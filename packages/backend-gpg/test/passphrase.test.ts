import { needs, Terminal } from '@git-credential-multi/testing';
import { execSync } from 'node:child_process';
import { expect, vi } from 'vitest';
import { openStore } from './open-store';
import { PassBox } from './pass-box';

const test = needs('gpg');
const passphrase = 'open sésame';
const refusal = (reason) => ({ code: 1, stdout: '', stderr: expect.stringContaining(reason) });

function getOnTerminal(box, env) {
  box.write('request', 'protocol=https\nhost=h.test\n');
  return new Terminal(box, `cat request | git-credential-multi ${box.args.join(' ')} get >reply 2>errors`, {
    env,
  });
}

needs(
  'gpg',
  'pinentry-tty',
  'script',
)('pinentry asks on the terminal, with every stream piped and no GPG_TTY', async () => {
  const pinentry = execSync('command -v pinentry-tty').toString().trim();
  const box = new PassBox('gpg', { passphrase, pinentry });
  expect(await box.store()).toMatchObject({ code: 0, stderr: '' });
  expect(await box.get()).toMatchObject(refusal('pinentry got no answer'));

  const forbidden = getOnTerminal(box, { GIT_TERMINAL_PROMPT: '0' });
  expect(await forbidden.exitCode).toBe(1);
  expect(forbidden.screen).toBe('');
  expect(box.read('errors')).toContain('GIT_TERMINAL_PROMPT=0 forbids');

  const terminal = getOnTerminal(box);
  await terminal.answer('Passphrase:', `${passphrase}\r`);
  expect(await terminal.exitCode).toBe(0);
  expect(box.read('reply')).toBe('username=ann\npassword=one\n');
  // gpg-agent has it now.
  expect((await box.get({}, { env: { GIT_TERMINAL_PROMPT: '0' } })).reply.password).toBe('one');
});

test('PASSWORD_STORE_GPG_OPTS can give gpg the passphrase where nobody may be asked', async () => {
  const box = new PassBox('gpg', { passphrase });
  await box.store();
  const PASSWORD_STORE_GPG_OPTS = `--pinentry-mode loopback --passphrase-file ${box.write('phrase', 'wrong')}`;
  const env = { GIT_TERMINAL_PROMPT: '0', PASSWORD_STORE_GPG_OPTS };
  expect(await box.get({}, { env })).toMatchObject(refusal('passphrase or PIN is wrong'));
  box.write('phrase', passphrase);
  expect((await box.get({}, { env })).reply.password).toBe('one');
});

needs('gpg', 'script')('--key asks on the terminal, and fails at once without one', async () => {
  const box = new PassBox('--key', { passphrase });
  expect(await box.store()).toMatchObject({ code: 0, stderr: '' });
  expect(await box.get()).toMatchObject(refusal('key.asc needs its passphrase, but there is no terminal'));
  const terminal = getOnTerminal(box);
  await terminal.answer('Passphrase for', 'wrong\r');
  await terminal.answer('Wrong passphrase.', `${passphrase}\r`);
  expect(await terminal.exitCode).toBe(0);
  expect(box.read('reply')).toBe('username=ann\npassword=one\n');
});

test('--key asks only when it must, gives three tries, and then stays unlocked', async () => {
  const box = new PassBox('--key', { passphrase });
  const askPassphrase = vi.fn(async () => 'wrong');
  const store = openStore(box, {}, { askPassphrase });
  const hosts = ['a.test', 'b.test', 'c.test'];
  await store.update(hosts, (_, host) => new Map([[host, { password: host }]]));
  await Promise.all([store.read('none.test'), store.hosts(), store.check()]);
  expect(askPassphrase).toHaveBeenCalledTimes(0);

  await expect(store.read('a.test')).rejects.toMatchObject({ code: 'locked' });
  expect(askPassphrase).toHaveBeenCalledTimes(3);
  askPassphrase.mockResolvedValue(passphrase);
  const read = await Promise.all(hosts.map(async (host) => (await store.read(host)).get(host).password));
  expect(read).toEqual(hosts);
  expect(askPassphrase).toHaveBeenCalledTimes(4);
});

test('--key takes a key in the forms that people export and paste, and names what else it got', async () => {
  const box = new PassBox('--key', { passphrase });
  await box.store();
  const exported = (how) => box.gnupg.gpg(['--passphrase', passphrase, how]);
  const armored = box.read('key.asc');
  const read = (content) => {
    const store = openStore(
      box,
      { key: box.write('other', content) },
      { askPassphrase: async () => passphrase },
    );
    return store.read('h.test');
  };
  const pasted = Buffer.from(
    `\ufeffMy key:\n${armored.replaceAll(' ', '\u00a0')}`.replaceAll('\n', ' \r\n  '),
    'utf16le',
  );
  for (const content of [exported('--export-secret-keys'), exported('--export-secret-subkeys'), pasted]) {
    expect((await read(content)).get('https://ann@h.test').password).toBe('one');
  }
  await expect(read(exported('--export'))).rejects.toThrow('holds no OpenPGP secret key');
  await expect(read(exported('--export-secret-keys').subarray(0, 50))).rejects.toThrow('is damaged');
  await expect(openStore(box, { key: box.path('none') }).read('h.test')).rejects.toThrow('does not exist');
});

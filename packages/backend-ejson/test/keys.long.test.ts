import { needs } from '@git-credential-multi/testing';
import { createPrivateKey } from 'node:crypto';
import { mkdirSync, rmSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readIdentityFile } from '../src/identities/identity-file';
import { isSound } from '../src/ssh/private-key';
import { ed25519Pem, expectRefusal, PASSPHRASE, rsaPem, SECRET, STORE, User } from './user';

const withSsh = needs('ssh-keygen');
const OWN_KEY = '.config/git-credential-multi/age-key.txt';

/** The two files of a FIDO key. Only a token could make real ones, and only the public part is ever read. */
function fidoKey(user: User, name: string) {
  const strings = (...parts: (string | Buffer)[]) =>
    Buffer.concat(parts.flatMap((part) => [Buffer.of(0, 0, 0, part.length), Buffer.from(part)]));
  const type = 'sk-ssh-ed25519@openssh.com';
  const wire = strings(type, Buffer.alloc(32, 9), 'ssh:');
  const parts = [
    Buffer.from('openssh-key-v1\0'),
    strings('none', 'none', ''),
    Buffer.of(0, 0, 0, 1),
    strings(wire, ''),
  ];
  const label = 'OPENSSH PRIVATE KEY';
  user.write(
    name,
    `-----BEGIN ${label}-----\n${Buffer.concat(parts).toString('base64')}\n-----END ${label}-----\n`,
  );
  user.write(`${name}.pub`, `${type} ${wire.toString('base64')}\n`);
}

const KINDS: Record<string, (user: User, passphrase: string) => Promise<string>> = {
  'ed25519, OpenSSH': (user, pass) => user.sshKey('key', '-a', '1', '-N', pass),
  // ssh-keygen writes ed25519 keys only in its own format.
  'ed25519, PKCS#8': async (user, passphrase) =>
    user.write(
      'key',
      createPrivateKey(ed25519Pem()).export({
        type: 'pkcs8',
        format: 'pem',
        ...(passphrase && { cipher: 'aes-256-cbc', passphrase }),
      }),
    ),
  'RSA, OpenSSH': (user, pass) => user.rsaKey('key', '-N', pass),
  'RSA, PKCS#1': (user, pass) => user.rsaKey('key', '-N', pass, '-m', 'PEM'),
  'RSA, PKCS#8': (user, pass) => user.rsaKey('key', '-N', pass, '-m', 'PKCS8'),
  'ECDSA P-521, OpenSSH': (user, pass) =>
    user.sshKey('key', '-t', 'ecdsa', '-b', '521', '-a', '1', '-N', pass),
  'ECDSA P-384, SEC 1': (user, pass) =>
    user.sshKey('key', '-t', 'ecdsa', '-b', '384', '-m', 'PEM', '-N', pass),
  'ECDSA P-256, PKCS#8': (user, pass) => user.sshKey('key', '-t', 'ecdsa', '-m', 'PKCS8', '-N', pass),
};

for (const [kind, make] of Object.entries(KINDS)) {
  for (const passphrase of ['', PASSPHRASE]) {
    withSsh(`${kind}, ${passphrase ? 'with' : 'without'} a passphrase`, async () => {
      const user = new User();
      const key = await make(user, passphrase);
      await user.expectRoundTrip(['-k', key], user.askpass());
      expect(user.prompts()).toHaveLength(passphrase ? 2 : 0);

      // These two have all that a key file's text can: the headers of PEM, and OpenSSH's own reader.
      if (!['ed25519, OpenSSH', 'RSA, PKCS#1'].includes(kind)) return;
      const clean = user.read(key);
      const saved = {
        crlf: clean.replaceAll('\n', '\r\n'),
        utf16: Buffer.from(`\ufeff${clean}`, 'utf16le'),
        indented: `\ufeffkey: |\n${clean.replace(/^/gm, '  ')}`,
        spaced: clean.replaceAll('\n', ' \n\n'),
        joined: clean.replaceAll('\n', ' '),
      };
      for (const [name, content] of Object.entries(saved)) {
        user.write(name, content);
        const entries = await user.open(name, async () => PASSPHRASE).read('h.test');
        expect([...entries.values()], name).toMatchObject([{ password: SECRET }]);
      }
    });
  }
}

withSsh('an OpenSSH key opens under every cipher that ssh-keygen has', async () => {
  const user = new User();
  for (const cipher of (await user.must('ssh', ['-Q', 'cipher'])).trim().split('\n')) {
    const [identity] = await readIdentityFile(await user.lockedKey(cipher, '-Z', cipher));
    if (identity?.kind !== 'ssh') throw new Error(`${cipher} was not read`);
    const pair = await identity.load(PASSPHRASE);
    expect([cipher, pair && isSound(pair), await identity.load('wrong')]).toEqual([cipher, true, undefined]);
  }
});

withSsh('-k key.pub finds the private half, and ~ works in options', async () => {
  const user = new User();
  await user.sshKey('keys/work');
  await user.expectRoundTrip(['-k', '~/keys/work.pub', '--file=~/new/store'], { cwd: 'tmp' });
  expect(statSync(user.path('new/store')).mode & 0o777).toBe(0o600);
});

withSsh('a fault in the .pub file does not stop the private key', async () => {
  const user = new User();
  const key = await user.sshKey();
  rmSync(`${key}.pub`);
  mkdirSync(`${key}.pub`);
  await user.expectRoundTrip(['-k', key]);
});

withSsh('a new store takes the first default key, and an old one whichever fits', async () => {
  const user = new User();
  await user.sshKey('.ssh/id_ecdsa', '-t', 'ecdsa');
  await user.store(['-f', 'id_ecdsa']);
  await user.sshKey();
  await user.store(['-f', 'id_ed25519']);
  await user.rsaKey();
  await user.store(['-f', 'id_rsa']);
  for (const name of ['id_rsa', 'id_ed25519', 'id_ecdsa']) {
    expect(user.read(name).match(/SHA256:\S+/g)).toEqual([await user.fingerprint(`.ssh/${name}`)]);
    await user.expectOpens(['-f', name]);
  }
});

test('with no SSH key, the first write makes an age key and says so once', async () => {
  const user = new User();
  expect(await user.get()).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(user.exists('.config')).toBe(false);
  expect((await user.store()).stderr).toContain(`made the key ${user.path(OWN_KEY)}; back it up`);
  expect(statSync(user.path(OWN_KEY)).mode & 0o777).toBe(0o600);
  await user.expectRoundTrip(['-f', 'second']);
  await user.expectOpens();
});

withSsh('a missing or replaced key gives the fingerprint that fits, and the store is untouched', async () => {
  const user = new User();
  const key = await user.sshKey();
  const fingerprint = await user.fingerprint(key);
  await user.store();
  const stored = user.bytes();
  rmSync(user.path('.ssh'), { recursive: true });
  expectRefusal(await user.store([], { password: 'new' }), `it opens with ssh-ed25519 ${fingerprint}`);
  expectRefusal(await user.get(['-k', key]), `the key ${key} does not exist`);
  await user.sshKey();
  expectRefusal(await user.store([], { password: 'new' }), `it opens with ssh-ed25519 ${fingerprint}`);
  expect([user.bytes(), user.exists(OWN_KEY)]).toEqual([stored, false]);
});

test('a FIDO key gets the reason and what to use', async () => {
  const user = new User();
  const reason = /FIDO key, which can only sign.*use an ed25519 key/;
  fidoKey(user, '.ssh/id_ed25519_sk');
  expectRefusal(await user.store(['-k', '.ssh/id_ed25519_sk']), reason);
  expect((await user.store()).stderr).toMatch(/FIDO key can only sign.*made the key/);
  rmSync(user.path('.ssh/id_ed25519_sk'));
  expectRefusal(await user.get(['-k', '.ssh/id_ed25519_sk.pub']), reason);
});

test.each([
  ['an RSA key of under 2048 bits', () => rsaPem(1024)],
  ['a PuTTY key', () => 'PuTTY-User-Key-File-3: ssh-ed25519\n'],
  ['an age plugin', () => '# serial 1\nAGE-PLUGIN-YUBIKEY-1QQQQ\n'],
  ['cut short', () => ed25519Pem().slice(0, 60)],
  ['not an OpenSSH, PKCS#1, PKCS#8 or age private key', () => SECRET],
])('no store is made for a key that cannot serve: %s', async (problem, text) => {
  const user = new User();
  expectRefusal(await user.store(['-k', user.write('key', text())]), problem);
  expect(user.exists(STORE)).toBe(false);
});

withSsh('a key with a changed character is blamed, and no store is made for it', async () => {
  const user = new User();
  const key = await user.sshKey('key');
  await user.store(['-k', key, '-f', 'made-before']);
  const lines = user.read(key).split('\n');
  // The private half of an ed25519 key starts at character 215.
  lines[4] = lines[4]?.replace(/(?<=^.{20})./, (old) => (old === 'A' ? 'B' : 'A')) ?? '';
  user.write(key, lines.join('\n'));
  expectRefusal(await user.get(['-k', key, '-f', 'made-before']), `the key ${key}: it is damaged`);
  expectRefusal(await user.store(['-k', key]), `the key ${key}: it is damaged`);
  expect(user.exists(STORE)).toBe(false);
});

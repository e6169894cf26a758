import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { chmodSync, lstatSync, readdirSync, statSync, symlinkSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ed25519Pem, expectRefusal, SECRET, SILENT, STORE, User } from './user';

const KEY = '.ssh/id_ed25519';

async function withStore(args: string[] = []) {
  const user = new User();
  user.write(KEY, ed25519Pem());
  expect(await user.store(args)).toMatchObject(SILENT);
  return user;
}

/** Runs `store` for a new password, after the shell words in `prefix`. */
function storeAfter(user: User, prefix: string, file = STORE) {
  const input = `url=https://ann@h.test\npassword=${SECRET.repeat(500)}\n`;
  return user.run('sh', ['-c', `${prefix} git-credential-multi --no-agent -f ${file} store`], { input });
}

test('a full disk', async () => {
  const user = await withStore();
  const [stored, files] = [user.bytes(), readdirSync(user.home)];
  expectRefusal(await storeAfter(user, 'ulimit -f 1; exec'), /cannot write .*file size/);
  expect([user.bytes(), readdirSync(user.home)]).toEqual([stored, files]);
});

test('a read-only folder', async () => {
  const user = await withStore(['-f', 'folder/store']);
  const stored = user.bytes('folder/store');
  // Root writes anywhere, unless it gives up the right to.
  const prefix = process.getuid?.() === 0 ? 'setpriv --bounding-set=-dac_override' : '';
  chmodSync(user.path('folder'), 0o500);
  const result = await storeAfter(user, prefix, 'folder/store');
  await user.expectOpens(['-f', 'folder/store']);
  chmodSync(user.path('folder'), 0o700);
  expectRefusal(result, 'permission denied');
  expect([user.bytes('folder/store'), readdirSync(user.path('folder'))]).toEqual([stored, ['store']]);
});

test.each([
  ['empty', () => Buffer.alloc(0), 'is damaged: it is empty'],
  ['cut short in its header', (bytes: Buffer) => bytes.subarray(0, 100), 'its header is cut short'],
  ['cut short by a byte', (bytes: Buffer) => bytes.subarray(0, -1), 'changed or cut short'],
  [
    'checked out with CRLF',
    (bytes: Buffer) => Buffer.from(bytes.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'),
    'CRLF',
  ],
])('a store that is %s', async (_, damage, message) => {
  const user = await withStore();
  const damaged = damage(user.bytes());
  user.write(STORE, damaged);
  expectRefusal(await user.get(), message);
  expectRefusal(await user.store([], { password: 'new' }), message);
  expect(user.bytes()).toEqual(damaged);
});

test('a store with one bit flipped, or cut anywhere', async () => {
  const user = await withStore();
  const good = user.bytes();
  const places = fc.sample(fc.tuple(fc.noBias(fc.nat(good.length - 1)), fc.nat(7)), {
    seed: 8,
    numRuns: 60,
  });
  for (const [at, bit] of places) {
    const flipped = Buffer.from(good.map((byte, i) => (i === at ? byte ^ (1 << bit) : byte)));
    for (const damaged of [flipped, good.subarray(0, at)]) {
      user.write(STORE, damaged);
      await expect(
        user.open(KEY).update(['h.test'], () => new Map()),
        `byte ${at}`,
      ).rejects.toMatchObject({
        name: 'StoreError',
        message: expect.stringMatching(/^.*damaged.*$/),
      });
      expect(user.bytes().equals(damaged)).toBe(true);
    }
  }
});

needs('age', 'ssh-keygen')('a store from a newer version', async () => {
  const user = new User();
  const input = JSON.stringify({ $multi: { version: 2 }, 'h.test': [{ password: SECRET }] });
  await user.must('age', ['-R', `${await user.sshKey()}.pub`, '-o', STORE], { input });
  const stored = user.bytes();
  expectRefusal(await user.store(), 'newer version');
  expectRefusal(await user.run('ejson', ['-d']), 'newer version', 2);
  expect(user.bytes()).toEqual(stored);
});

test('a store past 64 MiB', async () => {
  const user = await withStore();
  truncateSync(user.path(STORE), 64 * 1024 * 1024 + 1);
  const { mtimeMs, ino } = statSync(user.path(STORE));
  expectRefusal(await user.store([], { password: 'new' }), 'limit of 64 MiB');
  expect(statSync(user.path(STORE))).toMatchObject({ mtimeMs, ino });
});

test('a symlinked store stays one, and its file becomes 0600', async () => {
  const user = await withStore(['-f', 'dotfiles/store']);
  chmodSync(user.path('dotfiles/store'), 0o644);
  symlinkSync('dotfiles/store', user.path(STORE));
  expect(await user.store([], { password: 'new' })).toMatchObject(SILENT);
  expect(lstatSync(user.path(STORE)).isSymbolicLink()).toBe(true);
  expect(statSync(user.path('dotfiles/store')).mode & 0o777).toBe(0o600);
  expect((await user.get(['-f', 'dotfiles/store'])).reply.password).toBe('new');
});

test('helpers that race to make the key and the store lose nothing', async () => {
  const user = new User();
  const hosts = ['a', 'b', 'c', 'd', 'e', 'f'];
  const results = await Promise.all(hosts.map((host) => user.store([], { host })));
  expect(results.map(({ stderr }) => stderr).filter(Boolean)).toEqual([
    expect.stringContaining('made the key'),
  ]);
  const store = user.open('.config/git-credential-multi/age-key.txt');
  expect((await store.hosts()).sort()).toEqual(hosts);
});

import { needs } from '@git-credential-multi/testing';
import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CLEAR, expectRefusal, SECRET, SILENT, STORE, User } from './user';

test.each([
  ['the store, and the folder has gone', STORE, 'disk/store', false],
  ['the store, and the folder is empty', STORE, 'disk/store', true],
  ['its folder', 'link', 'disk', false],
])('a link to %s is unreachable until the disk is back', async (_, link, target, staysEmpty) => {
  const user = new User();
  await user.store(['-f', 'disk/store']);
  symlinkSync(target, user.path(link));
  const file = ['-f', link === STORE ? STORE : 'link/store'];
  renameSync(user.path('disk'), user.path('away'));
  if (staysEmpty) mkdirSync(user.path('disk'));

  expectRefusal(await user.get(file), 'which is not there; mount its disk');
  expectRefusal(await user.store(file), 'which is not there; mount its disk');
  expect((await user.run('multi', ['list', ...file])).code).toBe(5);
  expect(user.exists('disk') && readdirSync(user.path('disk'))).toEqual(staysEmpty && []);
  renameSync(user.path('away'), user.path('disk'));
  await user.expectOpens(file);
});

test('ejson -e keeps the clear file while the disk is away', async () => {
  const user = new User();
  symlinkSync('disk/store', user.path(STORE));
  user.write(CLEAR, '{}');
  expectRefusal(await user.run('ejson', ['-e']), 'mount its disk', 2);
  expect([user.exists(CLEAR), user.exists('disk')]).toEqual([true, false]);
});

needs('unshare', 'ssh-keygen')(
  'a store that was written on another disk is missed without a link',
  async ({ skip }) => {
    skip(process.getuid?.() !== 0, 'needs root');
    const user = new User();
    await user.sshKey();
    mkdirSync(user.path('disk'));
    const file = ['-f', 'disk/deep/store'];
    const script = `mount -t tmpfs none disk && git-credential-multi ${file.join(' ')} store`;
    await user.must('unshare', ['-m', 'sh', '-c', script], {
      input: `url=https://ann:${SECRET}@h.test\n`,
    });
    const refused = await user.store(file);
    expectRefusal(refused, `${user.path('disk/deep/store')} does not exist, but a store was there earlier`);
    await user.must('sh', ['-c', refused.stderr.split('"').at(-2)]);
    expect(await user.store(file)).toMatchObject(SILENT);
  },
);

test('a store that was only read is missed, by its link and by its own name', async () => {
  const user = new User();
  await user.store(['-f', 'disk/store']);
  const seen = user.path('.config/git-credential-multi/seen');
  rmSync(seen, { recursive: true });
  symlinkSync('disk/store', user.path(STORE));
  await user.expectOpens(['--read-only']);
  const stamp = () => statSync(seen, { bigint: true }).mtimeNs;
  const first = stamp();
  await user.expectOpens();
  expect(stamp()).toBe(first);

  for (const name of [STORE, 'disk/store']) rmSync(user.path(name));
  for (const name of [STORE, 'disk/store']) {
    expectRefusal(await user.store(['-f', name]), 'a store was there earlier');
    expect(user.exists(name)).toBe(false);
  }
});

test("an earlier release's note of the store's disk shows that the store was there", async () => {
  const user = new User();
  const hash = createHash('sha256').update(user.path(STORE)).digest('hex').slice(0, 32);
  user.write(`config/ejson/${hash}.json`, JSON.stringify({ version: 1, approved: [], disk: '/mnt/stick' }));
  await expect(user.open([]).read('h.test')).rejects.toMatchObject({ problem: { reason: 'missing' } });
});

test('no store is started between ejson -d and -e, and the fix brings the store back', async () => {
  const user = new User();
  await user.store();
  await user.must('ejson', ['-d']);
  const refused = await user.store([], { host: 'other.test' });
  expectRefusal(refused, 'a store was there earlier');
  await user.must('sh', ['-c', refused.stderr.split('"')[1]]);
  await user.expectOpens();
});

test('ejson -e puts another clear file in the place of a missing store only with --force', async () => {
  const user = new User();
  await user.store();
  rmSync(user.path(STORE));
  user.write(CLEAR, '{}');
  expect(await user.run('ejson', ['-e'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--force'),
  });
  expect([user.exists(STORE), user.exists(CLEAR)]).toEqual([false, true]);
  await user.must('ejson', ['-e', '--force']);
  expect(await user.get()).toMatchObject(SILENT);
});

test('start-anew leaves a store that opens alone, and keeps a damaged one', async () => {
  const user = new User();
  await user.store();
  expect((await user.run('multi', ['start-anew'])).code).toBe(2);
  await user.expectOpens();

  const damaged = user.bytes().subarray(0, -1);
  user.write(STORE, damaged);
  await user.must('sh', ['-c', (await user.get()).stderr.split('"').at(-2)]);
  expect(user.bytes(`${STORE}.locked`)).toEqual(damaged);
  expect(await user.get()).toMatchObject(SILENT);
});

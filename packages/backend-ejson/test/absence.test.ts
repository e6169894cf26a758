import { needs } from '@git-credential-multi/testing';
import { mkdirSync, readdirSync, renameSync, symlinkSync } from 'node:fs';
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
    expectRefusal(refused, `is on a disk that is not mounted at ${user.path('disk')}`);
    await user.must('sh', ['-c', refused.stderr.split('"').at(-2)]);
    expect(await user.store(file)).toMatchObject(SILENT);
  },
);

import { needs, startGitServer } from '@git-credential-multi/testing';
import { rmSync } from 'node:fs';
import { expect } from 'vitest';
import { openStore } from './open-store';
import { FOLDER, PassBox } from './pass-box';

const test = needs('gpg', 'pass');
const ANN = 'git/@multi/h.test/https=ann@h.test.gpg';
const OK = { code: 0, stderr: '' };

async function boxWithRepository(mode) {
  const box = new PassBox(mode);
  await box.pass('git', 'init');
  return box;
}

const lastCommit = (box) => box.pass('git', 'show', '--format=%s', '--name-status', '--no-renames');
const status = (box) => box.pass('git', 'status', '--porcelain', '--ignored', '-uall');

test("a change is one commit of our files alone, whatever the caller's git has set", async () => {
  const box = await boxWithRepository();
  box.write('.password-store/staged.gpg', 'theirs');
  await box.pass('git', 'add', 'staged.gpg');
  box.write(`${FOLDER}/gone.gpg.multi-tmp`, 'left by a crash');
  await box.must('git', ['init', 'work']);
  const before = box.list('work/.git');
  const env = {
    GIT_DIR: box.path('work/.git'),
    GIT_WORK_TREE: box.path('work'),
    GIT_INDEX_FILE: box.path('work/.git/index'),
    GIT_LITERAL_PATHSPECS: '1',
    GIT_CONFIG_PARAMETERS: "'commit.gpgsign=true' 'gpg.program=false'",
  };
  expect(await box.store({}, { env, cwd: 'work' })).toMatchObject({ ...OK, stdout: '' });
  expect(await lastCommit(box)).toBe(`Update git credentials for h.test\n\nA\t${ANN}\n`);
  expect(await box.helper([...box.args, '--keep-erased', '0', 'erase'], {}, { env })).toMatchObject(OK);
  expect(await lastCommit(box)).toContain(`D\t${ANN}`);
  expect(await status(box)).toBe('A  staged.gpg\n');
  expect(box.list('work/.git')).toEqual(before);
});

test('a bulk change is one commit', async () => {
  const box = await boxWithRepository('--key');
  const hosts = Array.from({ length: 40 }, (_, n) => `h${n}.test`);
  await openStore(box).update(hosts, (_, host) => new Map([[host, { password: 'one' }]]));
  const [subject, , ...files] = (await lastCommit(box)).trim().split('\n');
  expect([subject, files.length]).toEqual(['Update git credentials for 40 hosts', 40]);
});

test('a repository around the store is left alone, and one inside it is used', async () => {
  const box = new PassBox();
  await box.must('git', ['init']);
  expect(await box.store()).toMatchObject(OK);
  expect(await box.must('git', ['ls-files'])).toBe('');
  await box.must('git', ['init', FOLDER]);
  expect(await box.store({ password: 'two' })).toMatchObject(OK);
  expect(await box.must('git', ['-C', FOLDER, 'ls-tree', '--name-only', 'HEAD'])).toMatch(
    /^erased~\w+\.gpg\nhttps=ann@h\.test\.gpg\n$/,
  );
});

test('a commit that cannot be made is a warning, and the next change makes it up', async () => {
  const box = await boxWithRepository();
  for (const [username, obstacle] of [
    ['ann', 'index.lock'],
    ['bob', 'MERGE_HEAD'],
  ]) {
    const path = box.write(`.password-store/.git/${obstacle}`, '');
    expect(await box.store({ username })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('saved, but not committed'),
    });
    rmSync(path);
  }
  expect(await box.store({ username: 'cy' })).toMatchObject(OK);
  expect((await lastCommit(box)).match(/^A\t/gm)).toHaveLength(3);
});

test('nothing is committed while git is working on the store itself', async () => {
  const box = await boxWithRepository();
  const server = await startGitServer(box);
  await box.must('git', ['config', '--global', 'credential.helper', `multi ${box.args.join(' ')}`]);
  const before = await lastCommit(box);
  const env = {
    GIT_ASKPASS: box.script(
      'askpass',
      `case $1 in Username*) echo ann ;; *) echo ${server.password} ;; esac`,
    ),
  };
  const fetched = await box.run('pass', ['git', 'fetch', '-q', server.url], { env });
  expect(fetched).toMatchObject({ code: 0, stderr: expect.stringContaining('git is working on it') });
  expect(await lastCommit(box)).toBe(before);
  expect(await box.run('pass', ['git', 'fetch', '-q', server.url])).toMatchObject(OK);
});

test("pass.signcommits signs the commit, and a hook's background job is not waited for", async () => {
  const box = await boxWithRepository();
  await box.pass('git', 'config', 'pass.signcommits', 'true');
  await box.pass('git', 'config', 'user.signingkey', box.gnupg.fingerprint);
  box.script('.password-store/.git/hooks/post-commit', 'while [ -d "$HOME" ]; do sleep 1; done &');
  expect(await box.store()).toMatchObject(OK);
  expect(await box.pass('git', 'log', '-1', '--format=%G? %s')).toBe('G Update git credentials for h.test\n');
});

import { needs } from '@git-credential-multi/testing';
import { statSync, symlinkSync } from 'node:fs';
import { describe, expect } from 'vitest';
import { FOLDER, MODES, PassBox } from './pass-box';

const test = needs('gpg', 'pass');
const ANN = 'git/@multi/h.test/https=ann@h.test';
const OK = { code: 0, stderr: '' };

for (const algorithm of ['cv25519', 'rsa', 'p256', 'brainpool', 'secp256k1']) {
  test(`gpg, --key and pass read what each other wrote, with a ${algorithm} key`, async () => {
    const box = new PassBox('gpg', { algorithm });
    const withKey = [...box.args, '--key', box.gnupg.exportKey()];
    // Only Node and the helper are on this PATH.
    symlinkSync(process.execPath, box.path('tmp/node'));
    const bin = process.env.MULTI_TEST_BIN;
    const noGpg = { env: { PATH: `${bin}:${box.path('tmp')}` } };
    const password = ' grün£=1 a\udcfcb ';

    expect(await box.store({ password })).toMatchObject(OK);
    expect(
      await box.helper([...withKey, 'store'], { username: 'bob', password: 'two' }, noGpg),
    ).toMatchObject(OK);
    expect((await box.helper([...withKey, 'get'], { username: 'ann' }, noGpg)).reply.password).toBe(password);
    expect((await box.get({ username: 'bob' })).reply.password).toBe('two');
    expect((await box.pass('show', ANN)).split('\n').slice(0, 2)).toEqual([password, 'username: ann']);
    expect(await box.pass('show', ANN.replace('ann', 'bob'))).toMatch(/^two\n/);
    expect(await box.get({}, noGpg)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/gpg is not on PATH.*--key\n$/),
    });
  });
}

describe.each(MODES)('with %s', (mode) => {
  test('an entry made with pass answers, and its notes outlive a new password and an erase', async () => {
    const box = new PassBox(mode);
    const notes = 'M\udcfcller\nhost: db.test\n\nlast line\n';
    await box.insert(ANN, `one\nlogin: ann\n${notes}`);
    expect((await box.get({ username: 'ann' })).reply).toEqual({ username: 'ann', password: 'one' });

    await box.store({ password: 'two' });
    expect(await box.pass('show', ANN)).toMatch(new RegExp(`^two\n.*\n${notes}$`, 's'));
    await box.erase({ username: 'ann', password: 'two' });
    expect(await box.get({ username: 'ann' })).toMatchObject({ ...OK, stdout: '' });
    expect(await box.pass('show', ANN)).not.toContain('two');
    await box.store({ password: 'three' });
    expect(await box.pass('show', ANN)).toMatch(new RegExp(`^three\n.*\n${notes}$`, 's'));

    await box.edit(ANN, '1s/.*/four/');
    expect((await box.get()).reply).toEqual({ username: 'ann', password: 'four' });
  });

  test('an entry that is signed by a stranger, armoured and for a hidden recipient opens', async () => {
    const box = new PassBox(mode);
    const signer = box.gnupg.addKey({ email: 'bob@h.test' });
    const how = ['--armor', '--throw-keyids', '--sign', '-u', signer, '-e', '-r', box.gnupg.fingerprint];
    box.write(`${FOLDER}/ann@h.test.gpg`, box.gnupg.gpg(how, 'one\n'));
    box.gnupg.gpg(['--delete-secret-and-public-key', signer]);
    expect(await box.get({ username: 'ann' })).toMatchObject({ ...OK, reply: { password: 'one' } });
  });

  test('a file that cannot be opened fails only its own host, and says why', async () => {
    const box = new PassBox(mode);
    await box.store();
    const other = box.gnupg.addKey({ email: 'bob@h.test' });
    const files = {
      foreign: [box.gnupg.gpg(['-e', '-r', other], 'secret'), /no secret key for [0-9A-F]{16}/],
      clear: [box.gnupg.gpg(['--store'], 'secret'), /damaged or not encrypted/],
      text: ['secret\n', /damaged or not encrypted/],
      empty: ['', /damaged or not encrypted/],
    };
    box.gnupg.gpg(['--delete-secret-and-public-key', other]);
    for (const [host, [content, reason]] of Object.entries(files)) {
      box.write(`.password-store/git/@multi/${host}/${host}.gpg`, content);
      expect(await box.get({ host }), host).toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(reason),
      });
    }
    expect(await box.get()).toMatchObject({ ...OK, reply: { password: 'one' } });
  });
});

test('a wildcard rule and a rule with a port and a path have names that a person can type', async () => {
  const box = new PassBox();
  await box.insert('git/@multi/+.corp.test/+.corp.test', 'wild\nusername: ci\n');
  await box.insert('git/@multi/h.test/h.test,8443+acme', '\nauthtype: Bearer\ncredential: t\n');
  expect((await box.get({ host: 'git.corp.test' })).reply).toEqual({ username: 'ci', password: 'wild' });
  const request = { 'capability[]': 'authtype', host: 'h.test:8443' };
  expect((await box.get({ ...request, path: 'acme/app.git' })).reply.credential).toBe('t');
  expect((await box.get({ ...request, path: 'other/app.git' })).stdout).toBe('');
});

test('a file that is copied to another host never answers there, and is never overwritten', async () => {
  const box = new PassBox();
  await box.store();
  await box.insert('git/@multi/h.test/h.test', 'by hand\n');
  await box.store({ username: 'ghp_0123456789abcdefghijklmn' });
  await box.pass('cp', 'git/@multi/h.test', 'git/@multi/evil.test');
  const renamed = 'git/@multi/evil.test/https=ann@evil.test';
  await box.pass('cp', ANN, renamed);

  const { stdout, stderr } = await box.get({ host: 'evil.test' });
  expect(stdout).toBe('');
  expect(stderr.match(/ignoring git\/@multi\/evil.test\//g)).toHaveLength(4);
  await box.store({ host: 'evil.test', password: 'own' });
  expect((await box.get({ host: 'evil.test' })).reply.password).toBe('own');
  expect(await box.pass('show', renamed)).toMatch(/^one\n/);
});

test('of two files for one key, as two machines can leave, the newer answers', async () => {
  const box = new PassBox();
  await box.store();
  await box.pass('mv', ANN, 'older');
  await box.store({ password: 'two' });
  await box.pass('mv', ANN, `${ANN}~0123abcd`);
  await box.pass('mv', 'older', ANN);
  expect(await box.get()).toMatchObject({
    reply: { password: 'two' },
    stderr: expect.stringContaining('has the same key'),
  });
});

test("other helpers' entries are neither read nor touched", async () => {
  const box = new PassBox();
  const others = ['git/https/h.test/ann', 'git/h.test/ann', 'git/multi/h.test/h.test'];
  for (const name of others) await box.insert(name, 'theirs\nlogin: ann\n');
  const read = () => others.map((name) => box.read(`.password-store/${name}.gpg`));
  const before = read();
  expect(await box.get()).toMatchObject({ ...OK, stdout: '' });
  await box.store();
  await box.erase();
  expect(read()).toEqual(before);
  expect(box.list('.password-store/git')).toEqual(['@multi', 'h.test', 'https', 'multi']);
});

test('a linked entry is read, and its target is never written', async () => {
  const box = new PassBox();
  await box.insert('web/h', 'one\n');
  await box.store({ username: 'bob' });
  symlinkSync('../../../web/h.gpg', box.path(`.password-store/${ANN}.gpg`));
  const before = box.list();
  expect((await box.get({ username: 'ann' })).reply.password).toBe('one');
  expect(await box.store({ password: 'two' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('is a link'),
  });
  expect(box.list()).toEqual(before);
  expect(await box.pass('show', 'web/h')).toBe('one\n');
});

test('PASSWORD_STORE_DIR and PASSWORD_STORE_UMASK count, and a bad folder is not an empty store', async () => {
  const box = new PassBox();
  const mode = (path) => statSync(box.path(path)).mode & 0o777;
  await box.store();
  expect([mode(FOLDER), mode(`.password-store/${ANN}.gpg`)]).toEqual([0o700, 0o600]);
  box.write('team/.gpg-id', 'ann@h.test\n');
  await box.store({}, { env: { PASSWORD_STORE_DIR: box.path('team'), PASSWORD_STORE_UMASK: '007' } });
  expect([mode('team/git'), mode(`team/${ANN}.gpg`)]).toEqual([0o770, 0o660]);

  const reasons = {
    team: 'relative path',
    [box.path('team/.gpg-id')]: 'not a folder',
  };
  for (const [PASSWORD_STORE_DIR, reason] of Object.entries(reasons)) {
    expect(await box.get({}, { env: { PASSWORD_STORE_DIR } })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(reason),
    });
  }
});

test('--gpg-program chooses the gpg, and never one from the current folder', async () => {
  const box = new PassBox();
  const other = box.script('other gpg/gpg2', `PATH='${process.env.PATH}' exec gpg "$@"`);
  box.script('wrong/gpg', 'exit 2');
  const env = { PATH: `${box.path('wrong')}:${box.path('other gpg')}:${box.env.PATH}` };
  const run = (program, ...words) =>
    box.helper(
      [...box.args, '--gpg-program', program, ...words],
      { username: 'ann', password: 'one' },
      { env },
    );
  expect(await run(other, 'store')).toMatchObject(OK);
  expect(await box.get({}, { env })).toMatchObject({ code: 1 });
  for (const program of ['gpg2', '~/other gpg/gpg2'])
    expect((await run(program, 'get')).reply.password).toBe('one');
  expect((await run('other gpg/gpg2', 'get')).stderr).toContain('relative path');
  expect((await run(box.path('none'), 'get')).stderr).toContain('--gpg-program');
  expect((await run(other, '--key', 'key.asc', 'get')).stderr).toContain('leave out --key or');
});

test('parallel processes lose nothing', async () => {
  const box = new PassBox();
  await box.pass('git', 'init');
  const users = ['tenant/ann', '../x', 'Ann', 'ann', 'a@corp.test', ''];
  const results = await Promise.all(
    users.map((username) => box.store({ username, password: `for ${username}` })),
  );
  expect(results).toMatchObject(users.map(() => OK));
  for (const username of users) expect((await box.get({ username })).reply.password).toBe(`for ${username}`);
  expect(new Set(box.list().map((name) => name.toLowerCase())).size).toBe(users.length);
  expect(await box.pass('git', 'status', '--porcelain')).toBe('');
});

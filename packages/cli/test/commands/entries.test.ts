import { needs, Terminal } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { fixIn, sh } from './pasting';
import { login, MultiBox } from './rig';

const TOKEN = 'ghp_0123456789abcdefghijklmnop';

test('one add gives an organisation its own account, and the host keeps its login', async () => {
  const box = await new MultiBox().use();
  await box.fill({ 'https://ann@h.test': login('ann', 'own') });
  const input = Buffer.from('\ufeff grün=1 \r\n');
  const added = await box.multi('add https://h.test/acme -u work --password-stdin --yes', { input });
  expect(added).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^multi: the secret starts with a space.*\n$/),
    stdout: expect.stringContaining("Turned on git's useHttpPath"),
  });
  expect(await box.gitGets('https://h.test/acme/app.git')).toBe('work: grün=1 ');
  expect(await box.gitGets('https://h.test/acme2/app.git')).toBe('ann:own');
});

test('add leaves git alone without --yes, and names the entry that answers first', async () => {
  const box = await new MultiBox().use();
  await box.fill({ 'https://a.corp.test': { username: 'a', password: 'near' } });
  const path = await box.multi('add https://h.test/acme -u work --password-stdin', { input: 'x' });
  expect(path).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Saved the rule .*\n$/) });
  expect(box.read('.gitconfig')).not.toMatch(/useHttpPath/i);
  const wild = await box.multi('add https://*.corp.test -u w --password-stdin', { input: 'far' });
  expect(wild.stderr).toContain('https://a.corp.test still answers first for a.corp.test');
  expect(await box.gitGets('https://b.corp.test')).toBe('w:far');
});

test.for([
  ['is not set up', false],
  ['uses another store', true],
])('where git %s, the fix after add makes git use the new rule', async ([, isSetUp]) => {
  const box = new MultiBox();
  await box.sshKey();
  if (isSetUp) await sh(box, 'multi setup --yes');
  const { stderr } = await box.multi('add https://h.test -u ci --password-stdin -f ci.enc', { input: 'x' });
  await sh(box, `${fixIn(stderr)} --yes`);
  expect(await box.gitGets('https://h.test/app.git')).toBe('ci:x');
});

test.for([
  ['add https://ann:hunter2@h.test --password-stdin', 'x', 'the URL holds a password'],
  ['rm https://ann:hunter2@h.test --yes', '', 'the URL holds a password'],
  ['add https://h.test hunter2', '', 'too many arguments'],
  ['add https://h.test --password=hunter2', '', 'there is no option --password;'],
  ['add https://h.test -u ann', 'hunter2', 'no terminal'],
  ['add https://h.test --password-stdin', '\n', 'the secret is empty'],
  ['add https://h.test --password-stdin', 'hunter2\nhost=evil.test\n', 'line break'],
])('%s is refused in one line, without the secret', async ([words, input, message]) => {
  const box = new MultiBox();
  const { code, stdout, stderr } = await box.multi(words, { input });
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(/^multi: .*\n$/);
  expect(stderr).toContain(message);
  expect(stderr).not.toContain('hunter2');
  expect(box.exists('.credentials.json.enc')).toBe(false);
});

needs('script')('add and rm ask on a terminal, and the secret never shows', async () => {
  const box = await new MultiBox().use();
  const add = new Terminal(box, 'multi add https://h.test/acme');
  await add.answer('Username: ', 'work\r');
  await add.answer('Password or token for https://h.test/acme: ', 'hunter2\r');
  expect(await add.exitCode).toBe(0);
  expect(add.raw).not.toContain('hunter2');

  const rm = new Terminal(box, 'multi rm https://h.test/acme');
  await rm.answer('Remove 1 entry for good? [y/N] ', '\r');
  expect(await rm.exitCode).toBe(1);
  expect((await box.multi('token https://h.test/acme/app')).stdout).toBe('hunter2\n');
});

test('list and show mask secrets, unknown fields and token usernames, and escape controls', async () => {
  const box = await new MultiBox().fill({
    [`https://${TOKEN}@h.test`]: login(TOKEN, 'hunter2'),
    'https://h.test': {
      username: 'a\x1b[2Jb',
      password: 'hunter2',
      pin: 'hunter2',
      password_expiry_utc: '1',
    },
  });
  const shown = await Promise.all(
    ['list', 'show https://h.test', 'show https://********@h.test --json'].map((words) => box.multi(words)),
  );
  for (const { code, stdout } of shown) {
    expect(code).toBe(0);
    expect(stdout).not.toMatch(/hunter2|ghp_|\x1b/);
  }
  expect(shown[0].stdout).toMatch(/^https:\/\/h\.test +rule +a\\x1b\[2Jb +password +expired \d+ years ago/m);
  expect((await box.json('show https://h.test --reveal')).entries[0].fields).toMatchObject({
    username: 'a\x1b[2Jb',
    password: 'hunter2',
    pin: 'hunter2',
  });
});

test('restore undoes an erase, and rm leaves nothing to restore', async () => {
  const box = await new MultiBox().use();
  await box.fill({
    'https://ann@h.test': login('ann', 'one'),
    'https://h.test/acme': { username: 'w', password: 'kept' },
  });
  await box.helper(['erase'], { username: 'ann', password: 'one' });
  await box.helper(['store'], { username: 'ann', password: 'two' });
  expect((await box.multi('restore h.test')).code).toBe(0);
  expect(await box.gitGets('https://h.test')).toBe('ann:one');

  expect((await box.multi('rm https://h.test')).stderr).toContain('pass --yes');
  expect((await box.multi('rm https://h.test --yes')).stdout).toContain('1 entry and 1 erased copy');
  const left = await box.must('ejson', ['-l']);
  expect(left).toContain('kept');
  expect(left).not.toMatch(/"one"|"two"/);
  expect(await box.multi('restore https://ann@h.test')).toMatchObject({ code: 1 });
});

test('which follows what git sends, and agrees with what git gets', async () => {
  const box = await new MultiBox().use();
  await box.fill({
    'https://h.test/acme': { username: 'work', password: 'secret-1' },
    'https://bob@h.test': login('bob', 'secret-2'),
    'https://h.test': { username: 'ann', password: 'secret-3' },
  });
  const url = 'https://h.test/acme/app.git';
  const config = (...args: string[]) => box.must('git', ['config', '--global', ...args]);
  const plain = await box.multi(`which ${url}`);
  expect(plain.stdout).toContain('https://h.test/acme answers as work');
  expect(plain.stdout).toContain('by step 2: the rule https://h.test/acme fits');
  expect(plain.stdout).not.toContain('secret-');

  await config('credential.https://h.test.username', 'bob');
  expect((await box.json(`which ${url}`)).answer).toMatchObject({
    key: 'https://bob@h.test',
    step: 'user-login',
  });
  expect(await box.gitGets(url)).toBe('bob:secret-2');

  await config('credential.useHttpPath', 'true');
  await config('url.https://h.test/.insteadOf', 'h:');
  const { request, tried } = await box.json('which h:acme/app.git');
  expect(request).toEqual({ protocol: 'https', host: 'h.test', path: 'acme/app.git', username: 'bob' });
  expect(tried.map(({ key, result }) => `${key} ${result}`)).toEqual([
    'https://bob@h.test/acme/app.git absent',
    'https://bob@h.test absent',
    'bob@h.test absent',
    'https://h.test/acme answers',
    'https://h.test not-reached',
  ]);
  expect(await box.gitGets(url)).toBe('work:secret-1');
  expect(await box.multi('which http://h.test')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('Nothing answers'),
  });
});

test('a store that fails gives its own exit code, also as JSON', async () => {
  const box = new MultiBox();
  box.write('.credentials.json.enc', 'age-encryption.org/v1\ncut short');
  const { code, stdout, stderr } = await box.multi('list --json');
  expect(code).toBe(6);
  expect(JSON.parse(stdout)).toEqual({
    error: {
      code: 'corrupt',
      reason: 'damaged',
      message: stderr.slice('multi: '.length, -1),
      fixes: [null, 'multi start-anew'].map((command) => ({ text: expect.any(String), command })),
    },
  });
});

test('git recovers from an edited login, an expired one and a mistyped password', async () => {
  const box = await (
    await new MultiBox().use()
  ).fill({
    'https://ann@h.test': login('renamed', 'one'),
    'https://ann@old.test': { ...login('ann', 'one'), password_expiry_utc: '2020-01-31' },
    'https://ann@good.test': login('ann', 'good'),
    '*.corp.test': { username: 'ann', password: 'wide' },
    'bücher.test': { username: 'ann', password: 'books' },
  });
  const git = (action, host, more = '') =>
    box.run('git', ['credential', action], { input: `url=https://${host}\n${more}` });
  const password = async (host) => /password=(.*)/.exec((await git('fill', host)).stdout)?.[1];

  await git('reject', 'h.test', 'username=renamed\npassword=one\n');
  expect([await password('h.test'), await password('old.test')]).toEqual([undefined, undefined]);
  await box.must('multi', ['add', 'https://ann@old.test', '--password-stdin'], { input: 'new\n' });
  expect([await password('old.test'), await password('xn--bcher-kva.test')]).toEqual(['new', 'books']);

  await git('approve', 'good.test', 'username=ann\npassword=typo\n');
  await box.must('multi', ['restore', 'https://ann@good.test']);
  const { stderr } = await git('reject', 'a.corp.test', 'username=ann\npassword=wide\n');
  await box.must('sh', ['-c', fixIn(stderr)]);
  expect([await password('good.test'), await password('b.corp.test')]).toEqual(['good', 'wide']);
});

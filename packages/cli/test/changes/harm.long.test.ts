// Changes that could lose a secret, or give it to the wrong party. Git itself says what it gets.
import { needs, Terminal } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { sh } from '../commands/pasting';
import { MultiBox } from '../commands/rig';

const approve = (url) => `echo url=${url} | git credential approve`;

test.each(['.', 'job'])('--switch, run in %s, changes only the line of the store that moves', async (cwd) => {
  const box = new MultiBox();
  box.write('.gitconfig', '[credential]\nhelper = multi\n[includeIf "gitdir:~/job/"]\npath = job.inc\n');
  box.write('job.inc', '[credential]\nhelper =\nhelper = multi -f ~/job.enc\n');
  await sh(
    box,
    `${approve('https://ann:home@h.test')}; git init -q job; cd job; ${approve('https://boss:work@h.test')}`,
  );
  await sh(box, "multi migrate --from 'ejson -f ~/job.enc' --to 'ejson -f ~/new.enc' --move --switch", cwd);
  expect(await box.gitGets('https://h.test')).toBe('ann:home');
  expect(await box.gitGets('https://h.test', { cwd: 'job' })).toBe('boss:work');
  expect(box.read('job.inc')).toContain('new.enc');
});

test('--switch leaves a line that names a third store', async () => {
  const box = await new MultiBox().use();
  await sh(
    box,
    `${approve('https://ann:home@h.test')}; echo url=https://boss:work@h.test | git-credential-multi -f a store`,
  );
  expect((await box.multi(['migrate', '--from', 'ejson -f a', '--to', 'ejson -f b', '--switch'])).code).toBe(
    1,
  );
  expect([await box.helpers(), await box.gitGets('https://h.test')]).toEqual([['multi'], 'ann:home']);
});

test('a masked key that fits two entries removes neither', async () => {
  const box = await new MultiBox().use();
  const users = ['gitlab+deploy-token-1001', 'gitlab+deploy-token-1002'];
  for (const user of users) await sh(box, approve(`https://${user}:p@h.test`));
  expect((await box.multi('rm https://********@h.test --yes')).code).toBe(2);
  for (const user of users) expect(await box.gitGets(`https://${user}@h.test`)).toBe(`${user}:p`);
});

test('no command takes entries out of a shared store that git only reads, unless it is told to', async () => {
  const box = await new MultiBox().use('multi -f ~/team');
  await sh(box, `multi keys:add ${await box.sshKey('bob')}.pub; ${approve('https://bot:shared@h.test')}`);
  await box.use('multi -f ~/team --read-only');
  const before = box.read('team');
  const move = ['migrate', '--to', 'ejson -f mine', '--move', '--switch'];
  for (const words of [move, 'rm h.test --yes', 'logout h.test --yes'])
    expect([(await box.multi(words)).code, box.read('team')], String(words)).toEqual([2, before]);
  await box.must('multi', [...move, '--yes']);
  expect((await box.json('list -f team')).entries).toEqual([]);
});

test("a move that cannot change git's config leaves the source whole", async () => {
  const box = await new MultiBox().use();
  await sh(box, `${approve('https://ann:one@h.test')}; touch .gitconfig.lock`);
  expect((await box.multi(['migrate', '--to', 'ejson -f b', '--move', '--switch'])).code).toBe(1);
  expect(await box.gitGets('https://h.test')).toBe('ann:one');
});

test("a path's account stays its own after a take-over, whatever git saves for another path", async () => {
  const box = new MultiBox();
  for (const [path, login] of Object.entries({ job: 'boss:work', home: 'ann:home' })) {
    box.write(path, `https://${login}@h.test\n`);
    await sh(box, `git config --global credential.https://h.test/${path}.helper 'store --file ~/${path}'`);
  }
  await sh(box, 'multi setup --yes; multi setup --take-over --url https://h.test/job');
  await sh(box, 'echo url=https://h.test/home/app | git credential fill | git-credential-multi store');
  expect([box.exists('job'), await box.gitGets('https://h.test/job/app')]).toEqual([false, 'boss:work']);
});

test.each(["--also 'ejson -f ~/team'", '-f ~/team --read-only'])(
  'under %s, a rule cannot send the next helper to another host, protocol or path',
  async (flags) => {
    const box = new MultiBox();
    const rules = {
      'wiki.test': { host: 'private.test' },
      'http://private.test': { protocol: 'https' },
      'https://p.test': { path: 'private' },
    };
    box.write('rules.json', JSON.stringify(rules));
    box.write('.git-credentials', 'https://ann:own@private.test\nhttps://ann:own@p.test/private\n');
    box.write('.gitconfig', `[credential]\nuseHttpPath = true\nhelper = multi ${flags}\nhelper = store\n`);
    await sh(box, 'multi import rules.json -f team');
    for (const url of ['https://wiki.test', 'http://private.test', 'https://p.test/public'])
      expect(await box.gitGets(url), url).toBe(undefined);
    expect(await box.gitGets('https://private.test')).toBe('ann:own');
  },
);

for (const command of ['rm', 'logout']) {
  needs('script')(`${command} leaves a secret that git saved during its question`, async () => {
    const box = await new MultiBox().use();
    await sh(box, approve('https://ann:old@h.test'));
    const terminal = new Terminal(box, `multi ${command} ann@h.test`);
    await terminal.answer('[y/N]', '');
    await sh(box, approve('https://ann:new@h.test'));
    await terminal.answer('', 'y\r');
    expect([await terminal.exitCode, await box.gitGets('https://h.test')]).toEqual([1, 'ann:new']);
  });
}

test('the name that list gives for a masked entry means that entry in every command', async () => {
  const box = await new MultiBox().use();
  const [first, second] = ['gitlab+deploy-token-1001', 'gitlab+deploy-token-1002'];
  for (const user of [first, second]) await sh(box, approve(`https://${user}:p@h.test`));
  const [{ name }, other] = (await box.json('list')).entries;
  expect(name).toMatch(/^https:..\*{8}\w{8}@h.test$/);

  await box.must('multi', ['add', name, '--password-stdin'], { input: 'renewed' });
  expect((await box.json(`show ${name} --reveal`)).entries).toMatchObject([
    { fields: { password: 'renewed' } },
  ]);
  expect((await box.json(`token ${name}`)).token).toBe('renewed');
  expect((await box.json(`which ${name}`)).answer.complete).toBe(true);
  await box.must('multi', ['restore', name]);
  expect(await box.gitGets(`https://${first}@h.test`)).toBe(`${first}:p`);
  await box.must('multi', ['logout', name, '--yes']);
  await box.must('multi', ['rm', name, '--yes']);
  expect((await box.json('list')).entries).toEqual([other]);
});

test('a setup that fails its test leaves the line that works', async () => {
  const box = await new MultiBox().use();
  await sh(box, approve('https://ann:one@h.test'));
  const locked = await box.sshKey('locked', '-N', 'sesame', '-a', '1');
  expect((await box.multi(['setup', '--yes', '-f', 'new', '-k', locked])).code).toBe(1);
  expect([await box.helpers(), await box.gitGets('https://h.test')]).toEqual([['multi'], 'ann:one']);
});

test('two runs of setup at once write one line', async () => {
  const box = new MultiBox();
  await box.sshKey();
  const runs = await Promise.all([box.multi('setup --yes'), box.multi('setup --yes')]);
  expect([runs.map(({ code }) => code), (await box.helpers()).length]).toEqual([[0, 0], 1]);
});

test("token gives a typed URL's own secret, and says where insteadOf would lead", async () => {
  const box = await new MultiBox().use();
  await sh(
    box,
    `${approve('https://ann:own@h.test')}; ${approve('https://ann:mirrored@mirror.test')}
git config --global url.https://mirror.test/h/.insteadOf https://h.test/`,
  );
  expect(await box.multi('token https://h.test/')).toMatchObject({
    stdout: 'own\n',
    stderr: expect.stringContaining('mirror.test'),
  });
});

test('a file with a login in a comment is not safe to delete', async () => {
  const box = new MultiBox();
  box.write('logins', '#https://bob:old@h.test\nhttps://ann:one@h.test\n');
  expect((await box.json('import logins')).sources).toMatchObject([{ safeToDelete: false }]);
});

test.each(['setup --take-over', 'doctor', 'migrate --to ejson --move --switch', 'which h.test'])(
  "%s lists git's config once",
  async (words) => {
    const box = new MultiBox();
    box.write('.gitconfig', '[credential]\nhelper = store\nhelper = multi -f ~/a\n');
    await sh(box, approve('https://ann:one@h.test'));
    await box.must('multi', words.split(' '), { env: { GIT_TRACE: box.path('trace') } });
    // When setup tests its line, git's "store" runs the helper, which is a process of its own.
    const own = box.read('trace').replace(/git credential approve.*git credential fill/s, '');
    expect(own.match(/git config --list/g)).toHaveLength(1);
  },
);

test('--switch for a host that has a helper of its own claims no switch, and moves nothing', async () => {
  const box = await new MultiBox().use();
  await sh(
    box,
    `${approve('https://ann:one@h.test')}; git config --global credential.https://h.test.helper ''`,
  );
  const { stdout } = await box.multi([
    'migrate',
    '--to',
    'ejson -f b',
    '--host',
    'h.test',
    '--move',
    '--switch',
    '--json',
  ]);
  expect(JSON.parse(stdout).error.reason).toBe('not-in-use');
  expect((await box.json('list')).entries).toHaveLength(1);
});

test("setup adds no second line where an includeIf's empty line hides the first", async () => {
  const box = new MultiBox();
  box.write('.gitconfig', '[includeIf "gitdir:~/job/"]\npath = job.inc\n');
  box.write('job.inc', '[credential]\nhelper =\n');
  await sh(box, 'git init -q job; cd job; multi setup --yes; multi setup --yes');
  expect(await box.helpers()).toHaveLength(1);
});

test('a move still prints the command that mends it, when its copy changes an answer too', async () => {
  const box = new MultiBox();
  box.write('.gitconfig', '[credential]\nhelper = multi\n[includeIf "gitdir:~/job/"]\npath = job.inc\n');
  box.write('job.inc', '[credential]\nhelper =\nhelper = multi -f ~/job.enc\n');
  await sh(
    box,
    `${approve('https://ann:home@h.test')}; ${approve('https://ann:other@o.test')}
git init -q job; cd job; ${approve('https://ann:work@h.test')}`,
  );
  const moved = await sh(
    box,
    "multi migrate --to 'ejson -f ~/job.enc' --move --on-conflict overwrite --json",
  );
  const { kept, mend } = JSON.parse(moved);
  expect([kept, mend.length]).toEqual([[], 1]);
  await sh(box, mend[0]);
  expect([await box.gitGets('https://h.test'), await box.gitGets('https://o.test')]).toEqual([
    'ann:home',
    'ann:other',
  ]);
});

test('a masked name that fits nothing is answered with what the host has', async () => {
  const box = await new MultiBox().use();
  await sh(box, approve('https://ann:one@h.test'));
  const { error } = JSON.parse((await box.multi(['logout', 'https://********1a2b@h.test', '--json'])).stdout);
  expect(error).toMatchObject({
    reason: 'no-entry',
    fixes: [{ text: expect.stringContaining('https://ann@h.test') }],
  });
});

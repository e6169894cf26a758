// Users who keep the line that an earlier release appended, behind the system's helper.
import { startGitServer } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { expectMended } from '../commands/pasting';
import { jwt, Laptop, RELEASED_LINE } from './rig';

const ANN = 'https://ann@h.test';
const add = (box, url, secret, ...flags) =>
  box.must('multi', ['add', url, '--password-stdin', ...flags], { input: secret });

async function appended() {
  const box = new Laptop('osxkeychain');
  await box.use(RELEASED_LINE);
  await box.credential('approve', ANN, 'old');
  return box;
}

test.each([
  ['multi login', (box) => box.login(ANN, 'new')],
  ['multi add for the login', (box) => add(box, ANN, 'new')],
  ['multi add for the host', (box) => add(box, 'https://h.test', 'new', '-u', 'ann')],
])(
  "the keychain's old token does not replace that of %s, and doctor's command has git use the new one",
  async (_, save) => {
    const box = await appended();
    await save(box);
    expect(await box.succeed('https://h.test')).toBe('ann:old');
    expect(await box.multi('token h.test')).toMatchObject({
      stdout: 'new\n',
      stderr: expect.stringContaining('osxkeychain'),
    });

    await expectMended(box, 'two-writers');
    expect(await box.gitGets('https://h.test')).toBe('ann:new');
    expect(await box.multi('token h.test')).toMatchObject({ stdout: 'new\n', stderr: '' });
  },
);

test('a secret that a server has rejected is replaced, and so is one that git saved', async () => {
  const box = await appended();
  await box.credential('approve', ANN, 'newer');
  expect(await box.stored()).toEqual({ [ANN]: 'newer' });
  await box.login(ANN, 'chosen');
  await box.credential('reject', ANN, 'chosen');
  await box.credential('approve', ANN, 'typed');
  expect(await box.stored()).toEqual({ [ANN]: 'typed' });
});

test('logout erases the copy that git gave the keychain', async () => {
  const box = await appended();
  await box.must('multi', ['logout', ANN, '--yes']);
  expect(await box.gitGets(ANN)).toBeUndefined();
});

test('logout names a helper that it does not know', async () => {
  const box = new Laptop('vault');
  await box.setUp();
  await box.login(ANN, 'one');
  expect((await box.multi(`logout ${ANN} --yes`)).stderr).toContain('the vault helper');
});

test('a keychain after our line is switched off too, since it fails on a bearer token', async () => {
  const box = new Laptop();
  await box.setUp();
  await box.config('--add', 'credential.helper', 'osxkeychain');
  await expectMended(box, 'two-writers');
  await box.credential('approve', ANN, 'one');
  expect(box.keychainCalls()).not.toContain('store');
});

test('--keep-helpers only appends the line', async () => {
  const box = new Laptop('osxkeychain');
  await box.setUp('--keep-helpers');
  expect(await box.helpers()).toEqual(['osxkeychain', expect.stringMatching(/ --backend ejson$/)]);
  expect(await box.warnings()).toEqual(['two-writers']);
});

test("a helper's short-lived token is saved with its end, which git before 2.40 does not pass on", async () => {
  const box = new Laptop();
  const { token, end } = jwt(3600);
  await box.setUp();
  await box.credential('approve', ANN, token);
  expect((await box.helper(['get'])).reply).toMatchObject({ password: token, password_expiry_utc: end });
});

test.each(['ann', 'deploy'])("the password of %s in a remote's URL is not saved", async (username) => {
  const box = new Laptop();
  const server = Object.assign(await startGitServer(box), { username, password: 'in/the:url' });
  const account = server.origin.replace('//', '//ann@');
  await box.setUp();
  await box.login(account, 'mine');
  await box.must('git', ['clone', '-q', server.url.replace('//', `//${username}:in%2Fthe%3Aurl@`)]);
  expect(await box.stored()).toEqual({ [account]: 'mine' });
});

test.each([
  ['a netrc', (box) => box.write('.netrc', 'machine h.test login ann password other\n'), '.netrc'],
  [
    'a header',
    (box) => box.config('http.https://h.test.extraHeader', 'Authorization: Bearer other'),
    'extraHeader',
  ],
  [
    "a host's own helper",
    (box) =>
      box.must('sh', [
        '-c',
        `printf '[credential "https://h.test"]\\nhelper =\\nhelper = vault\\n' >>.gitconfig`,
      ]),
    'vault',
  ],
])('token says so where git would use %s', async (_, arrange, named) => {
  const box = new Laptop();
  await box.setUp();
  await box.login(ANN, 'one');
  await box.login('https://ann@g.test', 'two');
  await arrange(box);
  expect(await box.multi('token h.test')).toMatchObject({
    stdout: 'one\n',
    stderr: expect.stringContaining(named),
  });
  expect(await box.multi('token g.test')).toMatchObject({ stdout: 'two\n', stderr: '' });
});

test('setup --local and doctor say that submodules will prompt', async () => {
  const box = new Laptop();
  await box.must('git', ['init', '-q', 'app']);
  box.write('app/.gitmodules', '');
  expect((await box.multi('setup --yes --local -f ~/work', { cwd: 'app' })).stdout).toContain('submodules');
  await box.credential('approve', ANN, 'one', { cwd: 'app' });
  await expectMended(box, 'submodules', { cwd: 'app' });
  expect(await box.gitGets(ANN)).toBe('ann:one');
});

test('where the product is missing, the line says so once, and setup upgrades an earlier line to do that', async () => {
  const box = new Laptop();
  await box.use(RELEASED_LINE);
  await box.setUp();
  await box.must('sh', ['-c', 'rm -r .local; mkdir bare; ln -s "$(command -v git)" bare/']);
  const said = async (operation) =>
    (
      await box.run(box.path('bare/git'), ['credential', operation], {
        input: `url=${ANN}\n${operation === 'fill' ? '' : 'password=one\n'}`,
        env: { PATH: box.path('bare'), GIT_ASKPASS: '/bin/echo' },
      })
    ).stderr;
  expect([await said('fill'), await said('approve')]).toEqual([
    'git-credential-multi is not installed\n',
    '',
  ]);
});

test('a stale copy in the store does not take over at the switch', async () => {
  const box = await appended();
  await box.helper(['store'], { username: 'ann', password: 'stale' });
  await box.helper(['store'], { username: 'bob', password: 'newest' });
  await box.setUp();
  expect([await box.gitGets('https://h.test'), await box.gitGets('https://bob@h.test')]).toEqual([
    'ann:old',
    'bob:newest',
  ]);
});

test("setup in a folder that has a store of its own does not make that store everyone's", async () => {
  const box = new Laptop('osxkeychain');
  await box.must('git', ['init', '-q', 'job']);
  box.write('.gitconfig', '[includeIf "gitdir:~/job/"]\n\tpath = job.inc\n');
  box.write('job.inc', '[credential]\n\thelper = multi -f ~/job.enc\n');
  await box.must('multi', ['setup', '--yes'], { cwd: 'job' });
  expect(await box.helpers()).toEqual(['osxkeychain']);
});

test("the keychain's expired login, and its copy of a sign-in's token, replace nothing at the switch", async () => {
  const box = new Laptop('osxkeychain');
  const signIn = {
    $kind: 'login',
    $forge: 'bitbucket',
    $refreshToken: 'r',
    $tokenEndpoint: 'https://b.test/token',
  };
  await box.fill({
    [ANN]: { $kind: 'login', username: 'ann', password: 'live' },
    'https://ann@b.test': { ...signIn, username: 'x-token-auth', password: 't2' },
  });
  const items = [
    { protocol: 'https', host: 'h.test', username: 'ann', password: 'dead', password_expiry_utc: '1000' },
    { protocol: 'https', host: 'b.test', username: 'x-token-auth', password: 't1' },
  ];
  box.write('keychain.json', JSON.stringify(items));
  await box.setUp();
  expect(await box.stored()).toEqual({ [ANN]: 'live', 'https://ann@b.test': 't2' });
});

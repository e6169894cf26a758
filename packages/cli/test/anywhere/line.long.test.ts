// The line that `multi setup` writes, where git has nothing of the user's shell.
import { Gnupg, needs, NODE_NOTE, SETUP_LINE } from '@git-credential-multi/testing';
import { cpSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { login, MultiBox } from '../commands/rig';

const ANN = { 'https://ann@h.test': login('ann', 'one') };

/** Its PATH leads nowhere, and it has only the variables in `env`. */
async function bareGit(box, operation = 'fill', env = {}, input = 'url=https://h.test\n') {
  const pairs = Object.entries({ HOME: box.home, PATH: '/nowhere', GIT_CONFIG_NOSYSTEM: '1', ...env });
  const git = (await box.must('sh', ['-c', 'command -v git'])).trim();
  const { stdout, stderr } = await box.run(
    'env',
    ['-i', ...pairs.map((pair) => pair.join('=')), git, 'credential', operation],
    { input },
  );
  return { password: /^password=(.*)$/m.exec(stdout)?.[1], stderr };
}

const ANSWERED = { password: 'one', stderr: '' };

async function setUp(...flags: string[]) {
  const box = await new MultiBox().fill(ANN);
  await box.must('multi', ['setup', '--yes', ...flags]);
  return box;
}

/** A Node 18 at `path`: a real one where MULTI_TEST_OLD_NODE names it, and else this one with another number. */
function oldNode(box, path) {
  const disguise = box.write(
    'disguise.cjs',
    `Object.defineProperty(process.versions, 'node', { value: '18.0.0' }); Object.defineProperty(process, 'version', { value: 'v18.0.0' });`,
  );
  const { MULTI_TEST_OLD_NODE: real } = process.env;
  return box.script(path, real ? `exec '${real}' "$@"` : `exec '${process.execPath}' -r '${disguise}' "$@"`);
}

/** A Node that fits, and that gives `path` as its own. */
function goodNode(box, path) {
  const rename = box.write(`${path}.cjs`, `process.execPath = ${JSON.stringify(box.path(path))};`);
  return box.script(path, `exec '${process.execPath}' -r '${rename}' "$@"`);
}

test.each([[[]], [['--agent']]])(
  'with %j it reads and writes under a PATH that leads nowhere',
  async (flags) => {
    const box = await setUp(...flags);
    expect(await bareGit(box)).toEqual(ANSWERED);
    const password = 'x'.repeat(20_000);
    expect((await bareGit(box, 'approve', {}, `url=https://ann@h.test\npassword=${password}\n`)).stderr).toBe(
      '',
    );
    expect(await bareGit(box)).toEqual({ password, stderr: '' });
    expect(box.exists('.cache/git-credential-multi/agent')).toBe(flags.length > 0);
  },
);

needs('gpg')('it finds gpg, and the folders that a shell profile moved', async () => {
  const box = new MultiBox();
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  const gpg = (await box.must('sh', ['-c', 'command -v gpg'])).trim();
  box.script('brew/gpg', `: >"$HOME/ran"; exec '${gpg}' "$@"`);
  Object.assign(box.env, { PATH: `${box.path('brew')}:${box.env.PATH}`, XDG_CONFIG_HOME: box.path('moved') });
  for (const backend of ['ejson', 'gpg']) {
    await box.helper(['--backend', backend, 'store'], { username: 'ann', password: 'one' });
    await box.must('multi', ['setup', '--yes', '--backend', backend]);
    rmSync(box.path('ran'), { force: true });
    expect(await bareGit(box)).toEqual(ANSWERED);
    expect(box.exists('ran')).toBe(backend === 'gpg');
  }
  expect(box.exists('moved/git-credential-multi/age-key.txt')).toBe(true);
});

test("a project's old Node or broken shim changes nothing, for a line by hand and for multi too", async () => {
  for (const box of [await setUp(), await (await new MultiBox().fill(ANN)).use('multi')]) {
    oldNode(box, 'project/node');
    box.script('.asdf/shims/node', 'echo "No version is set" >&2; exit 126');
    box.script('clone/node_modules/.bin/node', 'echo foreign >&2');
    for (const folder of ['project', '.asdf/shims', 'clone/node_modules/.bin'])
      expect(await bareGit(box, 'fill', { PATH: `${box.path(folder)}:${box.env.PATH}` })).toEqual(ANSWERED);
    const env = { PATH: `${box.path('project')}:${box.env.PATH}` };
    expect(await box.must('multi', ['list'], { env })).toContain('https://ann@h.test');
    expect(await box.must('ejson', ['-l'], { env })).toContain('"one"');
  }
});

test.each([
  ['.nvm/versions/node/vVERSION/bin/node'],
  ['.local/share/fnm/node-versions/vVERSION/installation/bin/node'],
  ['.volta/tools/image/node/VERSION/bin/node'],
  ['my asdf/installs/nodejs/VERSION/bin/node'],
])('it outlives the removal of %s, and warns where the product lies beside it', async (layout) => {
  const box = await new MultiBox().fill(ANN);
  const at = (version) => layout.replace('VERSION', version);
  const first = goodNode(box, at('20.20.0'));
  const version = dirname(dirname(first));
  const dist = box.copyProduct(`${version}/lib/node_modules/git-credential-multi`);
  const { stderr } = await box.run(first, [`${dist}/multi.js`, 'setup', '--yes']);
  expect(stderr).toContain('which an upgrade of Node may remove');
  expect(box.read(NODE_NOTE)).toBe(`${first}\n`);

  oldNode(box, at('18.0.0'));
  const next = goodNode(box, at('24.1.0'));
  rmSync(first);
  expect(await bareGit(box)).toEqual(ANSWERED);
  expect(box.read(NODE_NOTE)).toBe(`${next}\n`);
  rmSync(version, { recursive: true });
  expect((await bareGit(box)).stderr).toContain('run "multi setup"');
  await box.must('multi', ['setup']);
  expect(await bareGit(box)).toEqual(ANSWERED);
});

test('a noted Node that no longer starts makes way for another', async () => {
  const box = await setUp();
  const broken = box.script('keg/22.1.0/bin/node', 'echo "libicu is gone" >&2; exit 1');
  goodNode(box, 'keg/22.2.0/bin/node');
  box.write(NODE_NOTE, `${broken}\n`);
  expect(await bareGit(box)).toEqual({ password: 'one', stderr: expect.stringContaining('"multi setup"') });
  expect(await bareGit(box)).toEqual(ANSWERED);
});

needs('unshare')('where no Node fits, one line says so', async () => {
  const box = await setUp();
  const old = oldNode(box, 'only/node');
  // The system's own Node has to go, in a mount namespace. The disguised one needs it under another name.
  const script = `mount --bind '${process.execPath}' '${box.write('hidden', '')}'
    for node in /usr/bin/node /usr/local/bin/node; do [ ! -e $node ] || mount --bind /dev/null $node; done
    echo url=https://h.test | PATH=$1:/usr/bin:/bin git credential fill`;
  box.write(old, box.read(old).replace(process.execPath, box.path('hidden')));
  box.write(NODE_NOTE, `${box.path('gone/node')}\n`);
  const firstLine = async (folder) =>
    (await box.run('unshare', ['-rm', 'sh', '-c', script, 'sh', folder])).stderr.split('\nfatal')[0];
  expect(await firstLine(box.path('only'))).toMatch(
    /^git-credential-multi: this needs Node 20.19 or later, and found only v18[^\n]*$/,
  );
  expect(await firstLine('/nowhere')).toMatch(/^git-credential-multi: found no Node 20.19 or later;[^\n]*$/);
});

test('of NODE_OPTIONS and its kin, only trust in TLS servers reaches Node', async () => {
  const box = await setUp();
  const noisy = box.write('noisy.cjs', 'console.log("password=foreign"); console.error("loaded")');
  for (const NODE_OPTIONS of [`--require ${noisy}`, '--require ./missing', '--use-system-ca --inspect-brk'])
    expect(await bareGit(box, 'fill', { NODE_OPTIONS, NODE_DEBUG: '*' })).toEqual(ANSWERED);

  const spy = box.script(
    'spy',
    `env | grep -e ^NODE_ -e CA_CERTS | sort >"$HOME/seen"; exec '${process.execPath}' "$@"`,
  );
  box.write(NODE_NOTE, `${spy}\n`);
  const ca = box.write('ca.pem', '');
  await bareGit(box, 'fill', {
    NODE_OPTIONS: `-r ${noisy} --use-openssl-ca`,
    NODE_EXTRA_CA_CERTS: ca,
    NODE_PATH: '.',
  });
  expect(box.read('seen')).toBe(`MULTI_EXTRA_CA_CERTS=${ca}\nNODE_OPTIONS=--use-openssl-ca\n`);
});

test('the line serves under another home folder, before and after setup has run there', async () => {
  const box = await new MultiBox().fill(ANN);
  await box.must('mv', ['.credentials.json.enc', 'my creds.enc']);
  await box.use("multi -f ~/'my creds.enc'");
  await box.must('multi', ['setup', '--yes', '--no-erase']);
  const line = `${SETUP_LINE} --backend ejson --file ~/'my creds.enc' --no-erase`;
  expect(await box.helpers()).toEqual([line]);

  const other = new MultiBox();
  other.env.HOME = other.path('another home');
  for (const name of ['.gitconfig', 'my creds.enc', '.config'])
    cpSync(box.path(name), other.path('another home', name), { recursive: true });
  expect(await other.gitGets('https://h.test')).toBe('ann:one');
  await other.must('multi', ['setup']);
  expect(await other.helpers()).toEqual([line]);
  expect(await bareGit(other, 'fill', { HOME: other.env.HOME })).toEqual(ANSWERED);
});

test('a launcher whose installation is gone takes the one on PATH, or says so', async () => {
  const box = await new MultiBox().fill(ANN);
  await box.must('node', [`${box.copyProduct('my tools')}/multi.js`, 'setup', '--yes']);
  expect(await bareGit(box)).toEqual(ANSWERED);
  rmSync(box.path('my tools'), { recursive: true });
  expect(await box.gitGets('https://h.test')).toBe('ann:one');
  expect((await bareGit(box)).stderr).toMatch(
    /^git-credential-multi: it is no longer at .*my tools.*; install it again/,
  );
});

test('setup upgrades every earlier line, and each keeps its words', async () => {
  const box = await new MultiBox().fill(ANN);
  const script = `${box.copyProduct('my tools')}/git-credential-multi.js`;
  symlinkSync(script, box.path('git-credential-multi'));
  const earlier = ['ejson', '!git-credential-multi', box.path('git-credential-multi'), `!'${script}'`];
  await box.use('multi --backend ejson');
  for (const [n, program] of earlier.entries()) {
    await box.must('git', [
      'config',
      '--global',
      `credential.https://h${n}.test.helper`,
      `${program} -f "$HOME/${n}"`,
    ]);
    expect(
      (await box.run('git', ['credential', 'approve'], { input: `url=https://a:b@h${n}.test\n` })).stderr,
    ).toBe('');
    expect(box.exists(String(n))).toBe(true);
  }
  await box.must('multi', ['setup', '--yes']);
  for (const n of earlier.keys())
    expect(await box.helpers(`credential.https://h${n}.test.helper`)).toEqual([
      `${SETUP_LINE} -f "$HOME/${n}"`,
    ]);
});

const bareWarnings = async (box, options?) =>
  JSON.parse((await box.multi('doctor --json', options)).stdout).findings.filter(
    ({ level, message }) => level !== 'ok' && message.startsWith('for a GUI client'),
  );

test('doctor says what a GUI client would meet, and its fix works when pasted', async () => {
  const box = await new MultiBox().fill(ANN);
  await box.must('git', ['config', '--global', 'credential.h.test.helper', 'multi --no-erase']);
  const [{ message, fix }] = await bareWarnings(box);
  expect(message).toContain('is not a git command');
  await box.must('sh', ['-c', `${/"(.*)"/.exec(fix)[1]} --yes`]);
  expect(await box.helpers('credential.h.test.helper')).toEqual([`${SETUP_LINE} --backend ejson --no-erase`]);
  expect((await box.multi('doctor')).stdout).toContain(`.gitconfig works, with Node ${process.version}`);

  cpSync(box.path('.gitconfig'), box.path('elsewhere'));
  rmSync(box.path('.gitconfig'));
  const env = { GIT_CONFIG_GLOBAL: box.path('elsewhere') };
  expect(await bareWarnings(box, { env })).toMatchObject([
    { message: expect.stringContaining('is not read') },
  ]);
});

needs('gpg', 'ssh-keygen')(
  'doctor notices a store that only a variable leads to, and a passphrase',
  async () => {
    const box = await new MultiBox().use(`${SETUP_LINE} --backend gpg`);
    const gnupg = new Gnupg(box.home);
    onTestFinished(() => gnupg.stop());
    cpSync(gnupg.store, box.path('pass'), { recursive: true });
    const key = await box.sshKey();
    await box.must('multi', ['setup', '--yes']);
    expect(await bareWarnings(box, { env: { PASSWORD_STORE_DIR: box.path('pass') } })).toMatchObject([
      { message: expect.stringContaining('leads to gpg:~/.password-store, not gpg:~/pass') },
    ]);
    await box.must('multi', ['setup', '--yes', '--backend', 'ejson']);
    await box.must('ssh-keygen', ['-p', '-a', '1', '-N', 'phrase', '-f', key]);
    expect(await bareWarnings(box)).toMatchObject([
      { message: expect.stringContaining('needs a passphrase') },
    ]);
  },
);

test("doctor runs no program that a repository's config names", async () => {
  const box = await setUp();
  await box.must('git', ['init', '-q', 'repo']);
  mkdirSync(box.path('repo/bin'));
  const theirs = box.script('repo/bin/git-credential-multi', 'touch ~/ran');
  for (const line of [theirs, `${SETUP_LINE} -f "$(touch ~/ran)"`])
    await box.must('git', ['-C', 'repo', 'config', '--add', 'credential.helper', line]);
  expect((await box.multi('doctor -f ~/.credentials.json.enc', { cwd: 'repo' })).stdout).toContain(
    'works, with Node',
  );
  expect(box.exists('ran')).toBe(false);
});

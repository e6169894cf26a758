import { assertClonesAndPushes, ROOT } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { MultiBox } from './rig';

const DATA = '.local/share/git-credential-multi';
const BACKEND = `module.exports = { summary: 'x', options: {}, open: () => ({ id: 'x', read: async () => new Map([['h.test', { username: 'u', password: 'NAME' }]]) }) };`;

function offlineBox(): MultiBox {
  const box = new MultiBox();
  box.env.npm_config_offline = 'true';
  return box;
}

/** Writes a plugin whose backend answers with its own name. */
function plugin(box: MultiBox, name: string, manifest = {}, folder = name): void {
  const multi = { interface: 1, backends: { [name]: './backend.js' } };
  box.write(
    `${folder}/package.json`,
    JSON.stringify({ name: `plugin-${name}`, version: '1.0.0', oclif: {}, multi, ...manifest }),
  );
  box.write(`${folder}/backend.js`, BACKEND.replace('NAME', name));
}

async function answerOf(box: MultiBox, backend: string, options = {}) {
  const { reply, stderr } = await box.helper(['--backend', backend, 'get'], {}, options);
  return reply.password ?? stderr;
}

test('the example is packed, installed, used by git and uninstalled', async () => {
  const box = offlineBox();
  await box.must('npm', ['pack', join(ROOT, 'tools/example-plugin')]);
  const installed = await box.must('multi', ['plugins:install', 'git-credential-multi-ramdisk-1.0.0.tgz']);
  expect(installed).toContain('multi setup --backend ramdisk');
  await assertClonesAndPushes(box, 'multi --backend ramdisk');
  expect((await box.json('list')).store).toBe(`ramdisk:${box.path('run/git-credentials.json')}`);
  expect((await box.json('list --backend ramdisk --dir there')).store).toContain(box.path('there'));
  expect((await box.multi('list --backend ramdisk --help')).stdout).toContain('--dir=DIR');

  const { code, stderr } = await box.multi('plugins:uninstall git-credential-multi-ramdisk');
  expect(code).toBe(0);
  expect(stderr).toContain('still tells git to use the ramdisk backend');
  expect(await answerOf(box, 'ramdisk')).toContain('use one of aws, ejson, gpg, keychain,');
  expect(readdirSync(box.path(DATA, 'tarballs'))).toEqual([]);
});

test("a plugin is uninstalled by its backend's name, and a package's name comes first", async () => {
  const box = offlineBox();
  plugin(box, 'one');
  plugin(box, 'two', { name: 'one' });
  await box.must('multi', ['plugins', 'install', './one', './two', '--yes']);
  await box.must('multi', ['plugins:uninstall', 'one']);
  expect([await answerOf(box, 'one'), await answerOf(box, 'two')]).toEqual([
    'one',
    expect.stringContaining('no backend'),
  ]);
  expect(await box.must('multi', ['plugins', 'inspect', 'one'])).toContain('plugin-one');
  await box.must('multi', ['plugins', 'uninstall', '-y', 'one']);
  expect(await answerOf(box, 'one')).toContain('no backend');
  expect(await box.multi('plugins:uninstall gpg')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('is built in'),
  });
});

test('two git repositories and a folder stay apart, and outlive their sources', async () => {
  const box = offlineBox();
  box.env.XDG_DATA_HOME = box.path('my data');
  for (const name of ['one', 'two', 'three']) plugin(box, name, {}, `src/${name}`);
  for (const name of ['one', 'two'])
    await box.must('sh', ['-c', 'git init -q && git add . && git commit -qm first'], { cwd: `src/${name}` });
  await box.must('multi', ['plugins:install', `git+file://${box.path('src/one')}`, 'git+file:src/two']);
  await box.must('rm', ['-rf', 'src/one', 'src/two']);
  await box.must('multi', ['plugins:install', 'src/three']);
  for (const name of ['one', 'two', 'three']) expect(await answerOf(box, name)).toBe(name);
});

test('a name is installed from the registry', async ({ onTestFinished }) => {
  const box = new MultiBox();
  plugin(box, 'one');
  const tarball = readFileSync(box.path((await box.must('npm', ['pack', '--offline', './one'])).trim()));
  const registry = createServer((request, response) => {
    const dist = { tarball: `http://${request.headers.host}/one.tgz` };
    const versions = { '1.0.0': { name: 'plugin-one', version: '1.0.0', dist } };
    response.end(
      request.url === '/one.tgz'
        ? tarball
        : JSON.stringify({ name: 'plugin-one', 'dist-tags': { latest: '1.0.0' }, versions }),
    );
  });
  await once(registry.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => registry.close().closeAllConnections());
  box.env.npm_config_registry = `http://127.0.0.1:${registry.address().port}`;
  await box.must('multi', ['plugins:install', 'plugin-one']);
  expect(await answerOf(box, 'one')).toBe('one');
});

test('a plugin that is refused leaves nothing, and the version before it stays', async () => {
  const box = offlineBox();
  plugin(box, 'one');
  await box.must('multi', ['plugins:install', './one']);
  plugin(box, 'one', { version: '2.0.0', multi: { interface: 2, backends: { one: './backend.js' } } });
  plugin(box, 'plain', { oclif: undefined });
  expect((await box.multi('plugins:install file:one')).stderr).toContain('is for interface version 2');
  expect((await box.multi('plugins:install ./plain')).stderr).toContain('has no "oclif" key');
  expect((await box.multi('plugins:install plain')).stderr).toContain('write ./plain for the folder');
  expect(await answerOf(box, 'one')).toBe('one');
  expect(box.exists(`${DATA}/node_modules/plugin-plain`)).toBe(false);
});

test('a linked plugin that breaks harms no other', async () => {
  const box = offlineBox();
  for (const name of ['good', 'broken', 'gone']) {
    plugin(box, name);
    await box.must('multi', ['plugins:link', name]);
  }
  box.write('broken/backend.js', 'throw new Error("boom")');
  await box.must('rm', ['-rf', 'gone']);
  expect(await answerOf(box, 'good')).toBe('good');
  const { code, stdout, stderr } = await box.multi('backends');
  expect(code).toBe(0);
  expect(stdout).toMatch(/^broken\n {2}unavailable: the plugin plugin-broken failed to load \(boom\)/m);
  expect(stdout).toMatch(/^ejson: .*\n {2}ready/m);
  expect(stderr).toMatch(/^multi: a plugin failed to load .*gone.*\n$/);
  await box.must('multi', ['plugins:uninstall', 'plugin-gone']);
  expect((await box.multi('list')).stderr).toBe('');
});

test('linking a folder with a yarn.lock installs its dependencies, and changes no lockfile', async () => {
  const box = offlineBox();
  plugin(box, 'one', { dependencies: { 'plugin-part': 'file:../part' } });
  plugin(box, 'part');
  box.write('one/yarn.lock', '# yarn lockfile v1\n');
  await box.must('multi', ['plugins:link', 'one']);
  expect(box.exists('one/node_modules/plugin-part/backend.js')).toBe(true);
  expect([box.read('one/yarn.lock'), box.exists('one/package-lock.json')]).toEqual([
    '# yarn lockfile v1\n',
    false,
  ]);
});

test('plugins are updated, installed afresh and removed together', async () => {
  const box = offlineBox();
  plugin(box, 'one');
  await box.must('multi', ['plugins:add', './one']);
  for (const words of [['plugins:update'], ['plugins:reset', '--hard', '--reinstall']]) {
    await box.must('multi', words);
    expect(await answerOf(box, 'one')).toBe('one');
  }
  await box.must('multi', ['plugins:reset']);
  expect(await answerOf(box, 'one')).toContain('no backend');
});

test('a Node without npm uses the npm on PATH, and says so if there is none', async () => {
  const box = offlineBox();
  plugin(box, 'one');
  cpSync(process.execPath, box.path('bare/bin/node'));
  // Some builds of Node keep their libraries beside it.
  const LD_LIBRARY_PATH = join(process.execPath, '../../lib');
  const install = (env) =>
    box.run(
      box.path('bare/bin/node'),
      [join(process.env.MULTI_TEST_BIN, 'multi'), 'plugins:install', './one'],
      { env: { LD_LIBRARY_PATH, ...env } },
    );
  expect(await install({ PATH: box.path('bare/bin') })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('needs npm'),
  });
  expect((await install({})).code).toBe(0);
  expect(await answerOf(box, 'one')).toBe('one');
});

test('no plugin comes from the current folder', async () => {
  const box = offlineBox();
  const records = JSON.stringify({ oclif: { plugins: [{ name: 'plugin-here', type: 'user' }] } });
  for (const folder of ['repo', 'repo/git-credential-multi', `repo/${DATA}`]) {
    box.write(`${folder}/package.json`, records);
    plugin(box, 'here', {}, `${folder}/node_modules/plugin-here`);
  }
  const seen = async (env: object) => [
    (await box.multi('plugins', { cwd: 'repo', env })).stdout,
    await answerOf(box, 'here', { cwd: 'repo', env }),
  ];
  expect(await seen({ MULTI_DATA_DIR: box.path('repo') })).toEqual(['plugin-here 1.0.0\n', 'here']);
  for (const env of [{ XDG_DATA_HOME: '.', MULTI_DATA_DIR: '.' }, { HOME: '.' }]) {
    expect(await seen(env)).toEqual([
      'No plugins installed.\n',
      expect.stringContaining('there is no backend'),
    ]);
  }
});

test('the first-party backends are core plugins, and install from their tarballs', async () => {
  const box = offlineBox();
  const core = await box.must('multi', ['plugins', '--core']);
  for (const name of ['aws', 'ejson', 'gpg', 'keychain'])
    expect(core).toMatch(new RegExp(`backend-${name} \\S+ \\(core\\)`));

  const folders = ['aws', 'ejson', 'gpg', 'keychain'].map((name) =>
    join(ROOT, 'packages', `backend-${name}`),
  );
  const tarballs = (await box.must('npm', ['pack', '--ignore-scripts', ...folders])).trim().split('\n');
  // With no registry to fetch the gpg backend's dependency from, npm is pointed at the checkout's copy.
  const dependencies = Object.fromEntries(
    ['openpgp', 'eckey-utils'].map((name) => [name, `file:${join(ROOT, 'node_modules', name)}`]),
  );
  box.write(`${DATA}/package.json`, JSON.stringify({ oclif: { plugins: [] }, dependencies }));
  box.write('.npmrc', 'ignore-scripts=true\n');
  await box.must('multi', ['plugins:install', ...tarballs]);
  expect((await box.must('multi', ['plugins'])).trim().split('\n')).toHaveLength(4);
  await box.helper(['store'], { username: 'ann', password: 'one' });
  expect(await answerOf(box, 'ejson')).toBe('one');
});

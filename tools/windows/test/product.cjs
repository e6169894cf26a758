// Runs on node.exe. Wine has no git, and its cmd.exe cannot run npm's shims, so each command starts through Node.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const { createServer } = require('node:http');
const { join, resolve } = require('node:path');
const { test } = require('node:test');

const PRODUCT = 'C:\\npm\\node_modules\\git-credential-multi';
const SILENT = { code: 0, stdout: '', stderr: '' };

class User {
  constructor() {
    this.home = fs.mkdtempSync('C:\\Zoë Doe ');
    const { HOME, HOMEDRIVE, HOMEPATH, ...env } = process.env;
    this.env = {
      ...env,
      USERPROFILE: this.home,
      LOCALAPPDATA: this.path('AppData'),
      npm_config_offline: 'true',
    };
  }

  path(...parts) {
    return join(this.home, ...parts);
  }

  node(script, args, input = '') {
    return new Promise((done) => {
      const options = { env: this.env, cwd: this.home };
      const child = execFile(
        process.execPath,
        [resolve(PRODUCT, script), ...args],
        options,
        (error, stdout, stderr) => done({ code: error?.code ?? 0, stdout, stderr }),
      );
      child.stdin.on('error', () => undefined).end(input);
    });
  }

  async multi(...args) {
    const { code, stdout, stderr } = await this.node('packages/cli/dist/multi.js', args);
    assert.equal(code, 0, stderr + stdout);
    return stdout;
  }

  helper(args, url) {
    return this.node('packages/cli/dist/git-credential-multi.js', args, `url=${url}\n`);
  }

  save(username, password, ...args) {
    return this.helper([...args, 'store'], `https://${username}:${password}@h.test`);
  }

  async password(username, ...args) {
    const { stdout, stderr } = await this.helper([...args, 'get'], `https://${username}@h.test`);
    assert.equal(stderr, '');
    return /^password=(.*)$/m.exec(stdout)?.[1];
  }
}

test("npm's shims start the helper with Node, as they do multi", async () => {
  assert.equal(process.platform, 'win32');
  const rebuild = [
    'rebuild',
    '--global',
    '--no-rebuild-bundle',
    '--prefix',
    'C:\\npm',
    'git-credential-multi',
  ];
  const { code, stderr } = await new User().node('C:/node/node_modules/npm/bin/npm-cli.js', rebuild);
  assert.equal(code, 0, stderr);
  for (const name of ['multi.cmd', 'multi.ps1', 'ejson.cmd', 'ejson.ps1']) {
    const model = fs.readFileSync(`C:\\npm\\${name.replace('ejson', 'multi')}`, 'utf8');
    assert.equal(
      fs.readFileSync(`C:\\npm\\git-credential-${name}`, 'utf8'),
      model.replaceAll('multi.js', 'git-credential-multi.js'),
    );
  }
});

test('ejson saves, answers, erases and restores', async () => {
  const user = new User();
  assert.match((await user.save('ann', 'grün')).stderr, /made the key C:\\Zoë Doe .*\\AppData\\/);
  assert.equal(await user.password('ann'), 'grün');
  assert.deepEqual(await user.helper(['erase'], 'https://ann:grün@h.test'), SILENT);
  assert.equal(await user.password('ann'), undefined);
  assert.match(await user.multi('restore', 'h.test'), /^Restored https:\/\/ann@h.test/);
  assert.match((await user.node('packages/cli/dist/ejson.js', ['-l'])).stdout, /"password": "grün"/);

  const key = user.path('AppData/git-credential-multi/age-key.txt');
  user.env.CI_KEY = fs.readFileSync(key, 'utf8');
  fs.rmSync(key);
  assert.equal(await user.password('ann', '--key-env', 'CI_KEY'), 'grün');
});

test('parallel requests refresh a sign-in once', async () => {
  let refreshes = 0;
  const server = createServer((_, response) =>
    response.end(
      JSON.stringify({ access_token: `fresh${++refreshes}`, refresh_token: 'next', expires_in: 3600 }),
    ),
  );
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  const $tokenEndpoint = `http://127.0.0.1:${server.address().port}/`;
  const entry = { $kind: 'login', $forge: 'generic', $client: 'app', $refreshToken: 'first', $tokenEndpoint };
  const user = new User();
  fs.writeFileSync(user.path('in.json'), JSON.stringify({ 'https://ann@h.test': entry }));
  await user.multi('import', 'in.json');
  const passwords = await Promise.all([1, 2, 3].map(() => user.password('ann'))).finally(() =>
    server.close(),
  );
  assert.deepEqual(passwords, ['fresh1', 'fresh1', 'fresh1']);
});

test('the keychain keeps a token that takes several items', async () => {
  const [user, store, token] = [new User(), ['--backend', 'keychain'], 'tö'.repeat(4000)];
  assert.deepEqual(await user.save('ann', token, ...store), SILENT);
  assert.equal(await user.password('ann', ...store), token);
  assert.match(await user.multi('list', ...store), /^https:\/\/ann@h.test +login/m);
  await user.multi('rm', 'h.test', '--yes', ...store);
  assert.equal(await user.password('ann', ...store), undefined);
});

for (const store of [
  ['--backend', 'ejson'],
  ['--backend', 'keychain', '--service', 'parallel'],
]) {
  test(`parallel writers lose nothing in ${store[1]}`, async () => {
    const user = new User();
    const names = Array.from({ length: 8 }, (_, n) => `user${n}`);
    await user.save('first', 'one', ...store);
    for (const result of await Promise.all(names.map((name) => user.save(name, 'two', ...store))))
      assert.deepEqual(result, SILENT);
    const { entries } = JSON.parse(await user.multi('list', '--json', ...store));
    assert.deepEqual(
      entries.map(({ username }) => username),
      ['first', ...names],
    );
  });
}

test('the agent serves through a named pipe, and stops', async () => {
  const user = new User();
  await user.save('ann', 'one', '--agent');
  const { socket, stores } = JSON.parse(await user.multi('agent:status', '--json'));
  assert.match(socket, /^\\\\\.\\pipe\\/);
  assert.equal(stores.length, 1);
  // Only the agent can open the store without its key.
  await user.password('ann');
  fs.rmSync(user.path('AppData/git-credential-multi/age-key.txt'));
  assert.equal(await user.password('ann'), 'one');
  assert.equal(await user.multi('agent:stop'), 'Stopped the agent.\n');
  assert.match((await user.helper(['get'], 'https://h.test')).stderr, /no key here opens/);
});

test("import finds a file as Notepad saves it in git's own home, which is not the profile", async () => {
  const user = new User();
  const share = fs.mkdtempSync('C:\\share');
  Object.assign(user.env, { HOMEDRIVE: 'C:', HOMEPATH: share.slice(2) });
  fs.writeFileSync(join(share, '.git-credentials'), '\ufeffhttps://ann:one@h.test\r\n', 'utf16le');
  assert.match(await user.multi('import', '--yes'), /: 1 added\./);
  assert.equal(await user.password('ann'), 'one');
  assert.ok(fs.existsSync(user.path('.credentials.json.enc')));
});

test('migrate takes paths with backslashes and spaces', async () => {
  const user = new User();
  await user.save('ann', 'one');
  const [plain, spaced] = ['C:\\t\\work.enc', user.path('my stores', 'work.enc')];
  assert.match(
    await user.multi('migrate', '--to', `ejson -f ${plain}`, '--move'),
    /Verified in ejson:C:\\t\\work.enc: 1 added/,
  );
  await user.multi('migrate', '--from', `ejson -f ${plain}`, '--to', `ejson -f "${spaced}"`);
  assert.deepEqual(
    [await user.password('ann'), await user.password('ann', '-f', spaced)],
    [undefined, 'one'],
  );
});

test('plugins:install takes a path with a space', async () => {
  const user = new User();
  const tarball = 'C:\\my plugins\\git-credential-multi-ramdisk-1.0.0.tgz';
  assert.match(await user.multi('plugins:install', tarball), /The ramdisk backend is ready/);
  const store = ['--backend', 'ramdisk', '--dir', user.home];
  assert.deepEqual(await user.save('ann', 'one', ...store), SILENT);
  assert.equal(await user.password('ann', ...store), 'one');
  await user.multi('plugins:uninstall', 'git-credential-multi-ramdisk');
  assert.match(
    (await user.helper([...store, 'get'], 'https://h.test')).stderr,
    /there is no backend "ramdisk"/,
  );
});

import type { Entry } from '@git-credential-multi/core';
import { backendContract } from '@git-credential-multi/core/contract';
import { fileStamp } from '@git-credential-multi/core/kit';
import { assertClonesAndPushes, needs, ROOT, Sandbox, startKeyring } from '@git-credential-multi/testing';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import backend from '../src/backend';
import fixture from './fixtures/version-1.json';

const withKeyring = needs('dbus-daemon', 'gnome-keyring-daemon', 'secret-tool');
const SERVICE = 'git-credential-multi';
const KEYRINGS = '.local/share/keyrings';
const ANN = { username: 'ann', password: 'ann-secret' };
/** Any choice of libsecret's backend makes the helper call keytar, as it does in a Flatpak. */
const THROUGH_KEYTAR = { SECRET_BACKEND: 'service' };

function helperIn(box: Sandbox) {
  return (words: string, fields = {}, env = {}) =>
    box.helper(['--backend', 'keychain', ...words.split(' ')], fields, { env });
}

async function setUp(box = new Sandbox()) {
  const keyring = await startKeyring(box.home);
  onTestFinished(() => keyring.stop());
  Object.assign(box.env, keyring.env);
  vi.stubEnv('DBUS_SESSION_BUS_ADDRESS', keyring.env.DBUS_SESSION_BUS_ADDRESS);
  const context = { configDir: box.path('config'), warn: vi.fn(), trace: vi.fn(), askPassphrase: vi.fn() };
  const item = (account: string) => ['service', SERVICE, 'account', account];
  return {
    box,
    keyring,
    helper: helperIn(box),
    open: () => backend.open({}, context),
    stamp: () => fileStamp(box.path(KEYRINGS, 'login.keyring')),
    lookUp: (account: string) => box.must('secret-tool', ['lookup', ...item(account)]),
    // keytar finds only items of its own schema.
    plant: (account: string, input: string) =>
      box.must(
        'secret-tool',
        ['store', '--label', account, 'xdg:schema', 'org.freedesktop.Secret.Generic', ...item(account)],
        { input },
      ),
    async accounts() {
      const { stdout, stderr } = await box.run('secret-tool', ['search', '--all', 'service', SERVICE]);
      return [...`${stdout}${stderr}`.matchAll(/^attribute\.account = (.*)$/gm)]
        .map(([, name]) => name)
        .sort();
    },
  };
}

function failure(words: string) {
  const line = new RegExp(`^git-credential-multi: [^\\n]*${words}[^\\n]*; [^\\n]+\\n$`);
  return { code: 1, stdout: '', stderr: expect.stringMatching(line) };
}

backendContract(withKeyring, async () => {
  const { open, stamp, plant } = await setUp();
  return {
    open,
    revision: stamp,
    damage: async () => void (await plant('host:h.test', 'junk')),
  };
});

withKeyring('git clones and pushes', async () => {
  const { box } = await setUp();
  await assertClonesAndPushes(box, 'multi --backend keychain');
});

withKeyring('secret-tool sees what git stored, and the same store again writes nothing', async () => {
  const { helper, lookUp, accounts, stamp } = await setUp();
  expect(await helper('store', ANN)).toMatchObject({ code: 0, stderr: '' });
  expect(await accounts()).toEqual(['host:h.test', expect.stringMatching(/^index:\d+$/)]);
  expect(JSON.parse(await lookUp('host:h.test'))).toMatchObject({ value: { 'https://ann@h.test': ANN } });
  const written = stamp();
  expect(await helper('store', ANN)).toMatchObject({ code: 0, stderr: '' });
  expect(await helper('get', { host: 'other.test' })).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(stamp()).toBe(written);
});

withKeyring('a get writes nothing to a keyring that has no store yet', async () => {
  const { helper, stamp } = await setUp();
  const before = stamp();
  expect(await helper('get')).toMatchObject({ code: 0, stdout: '', stderr: '' });
  expect(stamp()).toBe(before);
});

needs(
  'dbus-daemon',
  'gnome-keyring-daemon',
  'systemd-stdio-bridge',
)('reaches a bus on an abstract socket', async () => {
  const box = new Sandbox();
  const keyring = await startKeyring(box.home, 'abstract');
  onTestFinished(() => keyring.stop());
  const helper = helperIn(box);
  expect(await helper('store', ANN, keyring.env)).toMatchObject({ code: 0, stderr: '' });
  expect((await helper('get', {}, keyring.env)).reply).toEqual(ANN);
  // What is stored also opens without the bridge.
  box.script('broken/systemd-stdio-bridge', 'exit 1');
  const PATH = `${box.path('broken')}:${box.env.PATH}`;
  expect((await helper('get', {}, { ...keyring.env, PATH })).reply).toEqual(ANN);
});

const AWKWARD = [
  { username: 'tenant/ann', password: ' grün£=1 \\n\\"%41 ' },
  { username: '../x', password: 'a\udcfcb' },
  { username: 'long', password: ' \\'.repeat(1500) },
  { username: 'empty', password: '' },
];

for (const kind of ['with a password', 'without a password']) {
  withKeyring(`awkward names and values outlive a restart of a keyring ${kind}`, async () => {
    const box = new Sandbox();
    if (kind === 'without a password') {
      box.write(`${KEYRINGS}/plain.keyring`, '[keyring]\ndisplay-name=plain\nlock-on-idle=false\n');
      box.write(`${KEYRINGS}/default`, 'plain');
    }
    const { helper, keyring } = await setUp(box);
    const service = '--service grün\\n';
    for (const login of AWKWARD)
      expect(await helper(`${service} store`, login)).toMatchObject({ code: 0, stderr: '' });
    if (kind === 'without a password') expect(box.read(`${KEYRINGS}/plain.keyring`)).toContain('host:h.test');
    await keyring.restart();
    for (const login of AWKWARD)
      expect((await helper(`${service} get`, { username: login.username })).reply).toEqual(login);
  });
}

withKeyring('stores of different services do not see each other', async () => {
  const { helper } = await setUp();
  await helper('--service Work store', ANN);
  expect(await helper('get')).toMatchObject({ code: 0, stdout: '' });
  expect(await helper('--service work get')).toMatchObject({ code: 0, stdout: '' });
  expect((await helper('--service Work get')).reply).toEqual(ANN);
});

withKeyring('parallel processes lose nothing, and readers among them see whole values', async () => {
  const { helper, open } = await setUp();
  const first = { username: 'first', password: 'f'.repeat(3000) };
  await helper('store', first);
  const logins = Array.from({ length: 8 }, (_, n) => ({ username: `u${n}`, password: `${n}`.repeat(900) }));
  await Promise.all(
    logins.flatMap((login) => [
      expect(helper('store', login)).resolves.toMatchObject({ code: 0, stderr: '' }),
      expect(helper('get', { username: 'first' })).resolves.toMatchObject({ stderr: '', reply: first }),
    ]),
  );
  const saved = [...(await open().read('h.test')).values()].map(({ password }) => password);
  expect(saved.sort()).toEqual([...logins, first].map(({ password }) => password));
});

withKeyring('a locked keyring is named as such, and nothing is lost', async () => {
  const { helper, keyring, open } = await setUp();
  await helper('store', ANN);
  await keyring.lock();
  for (const words of ['get', 'store', 'erase', '--service new get']) {
    expect(await helper(words, { ...ANN, password: 'new' })).toMatchObject(failure('keyring is locked'));
  }
  await expect(open().hosts()).rejects.toMatchObject({ code: 'locked' });
  expect(await open().check()).toMatchObject([
    { id: 'keychain-locked', level: 'error', fixes: ['unlock it and try again'] },
  ]);
  await keyring.restart();
  expect((await helper('get')).reply).toEqual(ANN);
});

withKeyring('a keyring that never answers lets the helper fail and exit', async () => {
  const { helper, keyring } = await setUp();
  keyring.freeze();
  expect(await helper('get')).toMatchObject(failure('no answer in 10 s'));
});

withKeyring('a missing Secret Service and a missing D-Bus are each named', async () => {
  const { helper, keyring } = await setUp();
  await keyring.stopDaemon();
  expect(await helper('get')).toMatchObject(failure('no Secret Service'));
  await keyring.stop();
  expect(await helper('store', ANN)).toMatchObject(failure('no D-Bus session'));
  expect(await helper('get', {}, { DBUS_SESSION_BUS_ADDRESS: undefined })).toMatchObject(
    failure('no D-Bus session'),
  );
});

withKeyring("another program's item without an account does no harm", async () => {
  const { box, helper, open } = await setUp();
  const attributes = ['xdg:schema', 'org.freedesktop.Secret.Generic', 'service', SERVICE];
  await box.must('secret-tool', ['store', '--label', 'foreign', ...attributes], { input: 'x' });
  await helper('store', ANN);
  expect(await open().hosts()).toEqual(['h.test']);
});

withKeyring('opens a store of format version 1', async () => {
  const { plant, open } = await setUp();
  for (const [account, text] of Object.entries(fixture.items)) await plant(account, text);
  const store = open();
  const found: Record<string, Record<string, Entry>> = {};
  for (const host of await store.hosts()) found[host] = Object.fromEntries(await store.read(host));
  expect(found).toEqual(fixture.hosts);
});

withKeyring('keytar reads what our own client saved, and the other way round', async () => {
  const { helper, accounts } = await setUp();
  const [bob, changed] = [
    { username: 'bob', password: 'bob-secret' },
    { ...ANN, password: 'changed' },
  ];
  await helper('store', ANN);
  expect((await helper('get', {}, THROUGH_KEYTAR)).reply).toEqual(ANN);
  await helper('store', bob, THROUGH_KEYTAR);
  expect((await helper('get', { username: 'bob' })).reply).toEqual(bob);
  await helper('store', changed);
  expect((await helper('get', { username: 'ann' }, THROUGH_KEYTAR)).reply).toEqual(changed);
  expect(await accounts()).toHaveLength(2);
});

needs(
  'dbus-daemon',
  'gnome-keyring-daemon',
  'dbus-monitor',
)('a recording of the bus shows no secret', async () => {
  const { box, helper } = await setUp();
  let recording = '';
  box
    .start('dbus-monitor', ['--binary'])
    .stdout.on('data', (bytes) => (recording += bytes.toString('latin1')));
  // The bus takes a monitor's own name away once it is listening.
  await vi.waitUntil(() => recording.includes('NameLost'), 60_000);
  await helper('store', ANN);
  expect((await helper('get')).reply).toEqual(ANN);
  await helper('get', { host: 'last.test' });
  await vi.waitUntil(() => recording.includes('last.test'), 60_000);
  expect(recording).toContain('CreateItem');
  expect(recording).not.toContain(ANN.password);
});

withKeyring(
  'Linux needs no keytar; where it is needed and broken, the helper says so in one line',
  async () => {
    const { box } = await setUp();
    for (const name of ['cli', 'backend-keychain']) {
      for (const part of ['package.json', 'dist']) {
        cpSync(join(ROOT, 'packages', name, part), box.path('packages', name, part), { recursive: true });
      }
    }
    const run = (word: string, env = THROUGH_KEYTAR) =>
      box.run('node', ['packages/cli/dist/git-credential-multi.js', '--backend', 'keychain', word], {
        input: 'protocol=https\nhost=h.test\nusername=ann\npassword=one\n',
        env,
      });
    expect(await run('store', {})).toMatchObject({ code: 0, stderr: '' });
    expect((await run('get', {})).stdout).toContain('password=one');
    expect(await run('get')).toMatchObject(failure('@github/keytar, which is missing'));
    expect(await run('--help')).toMatchObject({ code: 0, stdout: expect.stringContaining('--service') });

    const keytar = join('node_modules', '@github', 'keytar');
    cpSync(join(ROOT, keytar, 'lib', 'keytar.js'), box.path(keytar, 'index.js'));
    expect(await run('get')).toMatchObject(failure('cannot load'));
    box.write(join(keytar, 'index.js'), 'process.kill(process.pid, "SIGKILL");');
    expect(await run('get')).toMatchObject(failure('stopped'));
  },
);

test('refuses a service name that a keychain would alter', async () => {
  const helper = helperIn(new Sandbox());
  expect(await helper('--service a\tb get')).toMatchObject(failure('--service takes'));
});

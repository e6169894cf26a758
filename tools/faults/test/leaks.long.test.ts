import { Gnupg, needs, ROOT, SecretsManager, startKeyring } from '@git-credential-multi/testing';
import { Config } from '@oclif/core';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { holdsMark } from '../marks';
import { LeakBox, MARK, marked } from './leak-box';

const PASSWORD = marked(' pass/wörd+:@ ');
const TOKEN = marked('.bearer.');
const REFRESH = marked('.refresh.');
const USER = marked('_token_as_username_');
const PASSPHRASE = marked(' phrase ');
const BROKEN_JSON = `{"h.test": {"password": ${TOKEN}"}}`;

const WHO = `protocol=https\nhost=h.test\nusername=${USER}\n`;
const login = (password = PASSWORD) => `${WHO}password=${password}\noauth_refresh_token=${REFRESH}\n`;
const BEARER = `capability[]=authtype\nprotocol=https\nhost=bearer.test\nauthtype=Bearer\ncredential=${TOKEN}\n`;
const CREDENTIALS = `https://${USER}:${encodeURIComponent(PASSWORD)}@imported.test\n`;

/** An OAuth server whose every secret is marked. Its first access token has expired when it arrives. */
async function startSignInServer() {
  let grants = 0;
  const server = createServer(async (request, response) => {
    const sent = await text(request);
    const tokens = { access_token: TOKEN, refresh_token: REFRESH, expires_in: grants ? 3600 : 0.001 };
    const replies = {
      '/.well-known/openid-configuration': () => ({
        issuer: origin,
        token_endpoint: `${origin}/token`,
        device_authorization_endpoint: `${origin}/device`,
        revocation_endpoint: `${origin}/revoke`,
        token_endpoint_auth_methods_supported: ['client_secret_post'],
      }),
      '/device': () => ({
        device_code: marked('.device.'),
        user_code: 'A',
        verification_uri: origin,
        expires_in: 60,
        interval: 0.1,
      }),
      '/token': () => (++grants === 2 ? { error: 'invalid_request', error_description: sent } : tokens),
    };
    response.end(JSON.stringify(replies[request.url]?.() ?? {}));
  });
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  onTestFinished(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;
  return origin;
}

/** A user of one store. */
class User extends LeakBox {
  /** Where it has signed in. */
  site = '';

  constructor(public store: string[]) {
    super();
  }

  request(operation, input, step = {}, flag = '--no-agent') {
    return this.step('git-credential-multi', [...this.store, flag, operation], { input, ...step });
  }

  git(action, input, step = {}) {
    const helper = `credential.helper=multi ${this.store.join(' ')} --agent`;
    return this.step('git', ['-c', helper, 'credential', action], { input, ...step });
  }

  multi(args, step = {}) {
    return this.step('multi', [...args, ...this.store], step);
  }

  migrate(args = [], step = {}) {
    const from = this.store.slice(1).join(' ');
    return this.step(
      'multi',
      ['migrate', '--from', from, '--to', 'ejson -f ~/moved.enc', '--no-switch', ...args],
      step,
    );
  }

  answerPrompts(passphrase = PASSPHRASE) {
    this.env.SSH_ASKPASS = this.outside.script('askpass', `echo '${passphrase}'`);
  }

  /** An editor that saves `text`. */
  editing(text) {
    return {
      env: { EDITOR: this.outside.script('editor', `cat '${this.outside.write('edited', text)}' >"$1"`) },
    };
  }
}

type Tour = Record<string, (user: User) => Promise<unknown>>;

/** They run in this order, on a store that holds the login and the token. */
const STORE_COMMANDS: Tour = {
  setup: (user) => user.multi(['setup', '--yes']),
  add: (user) =>
    user.multi(['add', 'https://rule.test', '-u', USER, '--password-stdin'], { input: PASSWORD }),
  async login(user) {
    const origin = await startSignInServer();
    const fails = true;
    await user.multi(['login', `${origin}/app.git`, '-u', 'ann'], { input: PASSWORD, fails });
    await user.multi(['login', `${origin}/app.git`, '-u', 'ann', '--json'], { input: TOKEN });
    await user.multi(['login', `ghp_${MARK}${MARK}`], { fails });
    const oauth = ['--client-id', 'app', '--client-secret-stdin', '--device', '--json'];
    await user.multi(['login', (user.site = origin), '-u', 'ann', ...oauth], { input: marked('.client.') });
    await user.multi(['show', origin]);
    // The first refresh is refused in words that repeat the request.
    expect((await user.request('get', `url=${origin}\n`)).stderr).toContain('was not refreshed');
    expect((await user.git('fill', `url=${origin}\n`, { reveals: true })).stdout).not.toContain(REFRESH);
  },
  token: (user) => user.multi(['token', 'h.test', '--json'], { reveals: true }),
  async lend(user) {
    const lend = ['lend', 'https://h.test/acme/app', ...user.store];
    await user.step('multi', [...lend, '--', 'env']);
    await user.step('multi', [...lend, '--json', '--for', '1s']);
    const guest = ['--socket', 'loan', '--', 'git', 'credential-cache', '--socket', user.path('loan'), 'get'];
    await user.step('multi', [...lend, ...guest], { input: WHO, reveals: true });
  },
  list: (user) => user.multi(['list']),
  async show(user) {
    await user.multi(['show', 'https://h.test']);
    await user.multi(['show', 'https://h.test', '--reveal'], { reveals: true });
  },
  async use(user) {
    await user.multi(['use', 'nobody', 'h.test/acme'], { fails: true });
    await user.multi(['use', 'ann', `${user.site}/acme`]);
    await user.multi(['use', '--json']);
    await user.multi(['use', '--unset', `${user.site}/acme`]);
  },
  which: (user) => user.multi(['which', `https://${USER}@h.test/app.git`]),
  doctor: (user) => user.multi(['doctor']),
  async restore(user) {
    await user.request('erase', login());
    await user.multi(['restore']);
    await user.multi(['restore', 'https://h.test']);
  },
  logout: (user) => user.multi(['logout', user.site]),
  import: (user) => user.multi(['import', user.outside.write('.git-credentials', CREDENTIALS)]),
  async export(user) {
    await user.multi(['export'], { reveals: true });
    // It names what this format cannot hold.
    await user.multi(['export', '--format', 'git-credentials', '--force', user.outside.path('exported')]);
  },
  rm: (user) => user.multi(['rm', 'https://imported.test', '--yes']),
  edit: (user) =>
    user.multi(['edit'], user.editing(JSON.stringify({ [`${USER}@new.test`]: { note: TOKEN } }))),
  migrate: (user) => user.migrate(['--move']),
};

/** They need the ejson backend, or no store. */
const OTHER_COMMANDS: Tour = {
  'agent:start': (user) => user.step('multi', ['agent:start']),
  'agent:status': (user) => user.step('multi', ['agent:status']),
  'agent:stop': (user) => user.step('multi', ['agent:stop']),
  autocomplete: (user) => user.step('multi', ['autocomplete', 'bash']),
  'autocomplete:create': (user) => user.step('multi', ['autocomplete:create']),
  'autocomplete:script': (user) => user.step('multi', ['autocomplete:script', 'bash']),
  'autocomplete:words': (user) =>
    user.step('multi', ['autocomplete:words', 'zsh'], { env: { COMP_LINE: 'multi show ' } }),
  backends: (user) => user.step('multi', ['backends']),
  async 'keys:add'(user) {
    await user.multi(['keys:add', `${await user.outside.sshKey()}.pub`]);
    await user.multi(['keys:add', '-'], { input: TOKEN, fails: true });
  },
  'keys:list': (user) => user.multi(['keys:list']),
  'keys:trust': (user) => user.multi(['keys:trust', '--yes']),
  async 'keys:remove'(user) {
    const [, fingerprint] = (await user.outside.must('ssh-keygen', ['-lf', '.ssh/id_ed25519.pub'])).split(
      ' ',
    );
    await user.multi(['keys:remove', fingerprint]);
  },
  async merge(user) {
    const store = '.credentials.json.enc';
    await user.step('cp', [store, 'copy']);
    await user.request('store', login(TOKEN));
    await user.multi(['merge', 'copy', '--json']);
    await user.multi(['merge', user.outside.write('clear', BROKEN_JSON)], { fails: true });
    await user.step('git-credential-multi', ['textconv', store]);
    await user.step('git-credential-multi', ['merge-driver', user.write('no-base', ''), 'copy', store]);
    // The same store, read after an empty one.
    const also = ['-f', 'empty', '--also', 'ejson'];
    await user.step('git-credential-multi', [...also, 'get'], { input: WHO, reveals: true });
    for (const operation of ['store', 'erase'])
      await user.step('git-credential-multi', [...also, operation], { input: login(TOKEN) });
  },
  'start-anew': (user) => user.multi(['start-anew'], { fails: true }),
  async join(user) {
    await user.step('git', ['init', '-q', '--bare', '--template=', 'origin.git']);
    await user.step('git', ['init', '-q', '--template=', 'clone']);
    await user.step('git', ['-C', 'clone', 'remote', 'add', 'origin', user.path('origin.git')]);
    await user.multi(['join', 'clone/store.enc', '--yes']);
  },
  async sync(user) {
    await user.request('store', login());
    await user.multi(['sync', '--json']);
  },
  upgrade: (user) => user.multi(['upgrade']),
  'plugins:core': (user) => user.step('multi', ['plugins:core', user.outside.path('core')]),
  'plugins:install': (user) => user.step('multi', ['plugins:install', './missing.tgz'], { fails: true }),
};

async function fill(user: User) {
  await user.request('store', login());
  await user.request('store', BEARER);
}

/** The helper alone, then through the agent, then by the sh script's short way. */
async function helperTour(user: User) {
  await fill(user);
  expect((await user.request('get', WHO, { reveals: true })).stderr).toContain('trace:');
  await user.git('approve', login(TOKEN));
  await user.git('fill', WHO, { reveals: true });
  await user.git('reject', login(TOKEN));

  const env = { MULTI_TRACE: undefined };
  await user.git('approve', login(), { env });
  await user.git('fill', WHO, { env, reveals: true });
  await user.git('approve', login(), { env });
  for (const child of ['credential-cache --socket', 'agent.js', 'keeper.js'])
    expect(user.spawned.join('\n')).toContain(child);
}

async function fullTour(user: User) {
  await helperTour(user);
  for (const command of Object.values(STORE_COMMANDS)) await command(user);
}

/** For a store that does not work. All run at once, since each may have a deadline to wait for. */
async function expectFailures(user: User, reason: RegExp) {
  const fails = true;
  const results = await Promise.all([
    user.request('get', WHO, { fails }),
    user.request('store', login(TOKEN), { fails }),
    user.request('erase', login(), { fails }, '--agent'),
    user.multi(['add', 'https://h.test', '-u', USER, '--password-stdin'], { input: PASSWORD, fails }),
    user.multi(['doctor', '--json'], { fails }),
    user.migrate([], { fails }),
  ]);
  for (const { stdout, stderr } of results) expect.soft(stdout + stderr).toMatch(reason);
}

async function ejsonUser(passphrase = '') {
  const user = new User(['--backend', 'ejson']);
  await user.sshKey('.ssh/id_ed25519', '-a', '1', '-N', passphrase);
  user.answerPrompts();
  return user;
}

function gpgUser(passphrase = '') {
  const user = new User(['--backend', 'gpg']);
  const gnupg = new Gnupg(user.home, { passphrase });
  onTestFinished(() => gnupg.stop());
  return { user, gnupg };
}

async function keychainUser() {
  const user = new User(['--backend', 'keychain']);
  const keyring = await startKeyring(user.home);
  onTestFinished(() => keyring.stop());
  Object.assign(user.env, keyring.env);
  return { user, keyring };
}

async function awsUser() {
  const user = new User(['--backend', 'aws']);
  const aws = await SecretsManager.start();
  onTestFinished(() => aws.close());
  Object.assign(user.env, aws.env());
  return { user, aws };
}

test('every command of multi is covered', async () => {
  const { commands } = await Config.load({ root: join(ROOT, 'packages/cli'), userPlugins: false });
  // Oclif's own commands never open a store.
  const ours = commands
    .filter(({ id, aliases, pluginName }) => !pluginName?.startsWith('@oclif/') && !aliases.includes(id))
    .map(({ id }) => id);
  expect(Object.keys({ ...STORE_COMMANDS, ...OTHER_COMMANDS }).sort()).toEqual(ours.sort());
});

test('the detector knows each form of a secret', () => {
  const percent = Buffer.from(PASSWORD).toString('hex').replace(/../g, '%$&');
  const base64 = ['', 'a', 'ab'].map((start) => Buffer.from(`${start}${MARK}!`).toString('base64'));
  const hex = Buffer.from(PASSWORD).toString('hex').toUpperCase();
  for (const form of [PASSWORD, percent, hex, ...base64, Buffer.from(PASSWORD, 'utf16le')])
    expect(holdsMark(form, MARK), String(form)).toBe(true);
  expect(holdsMark('password=********', MARK)).toBe(false);
});

test.each([
  ['stderr', 'console.error(secret)'],
  ['stdout', 'console.log(Buffer.from(secret))'],
  ['file tmp/x', 'fs.writeFileSync("tmp/x", btoa(secret))'],
  ['child true', 'child_process.spawn("true", [secret])'],
  ['child true', 'child_process.execFileSync("true", { env: { ...process.env, secret } })'],
  ['child git', 'child_process.execSync("read -r x; X=$x git version", { input: secret })'],
  // A grandchild, whose parent has a bare environment as the agent does.
  [
    'child /bin/sh',
    'child_process.spawn(process.execPath, { env: {} }).stdin.end(`require("child_process").exec(": ${secret}")`)',
  ],
])('the detector fires for %s: %s', async (place, code) => {
  const input = `const fs = require("fs"), child_process = require("child_process"), secret = '${TOKEN}'; ${code}`;
  const { leaks } = await new LeakBox().leaksOf(process.execPath, [], { input });
  expect(leaks).toEqual([expect.stringContaining(place)]);
});

needs('ssh-keygen')('nothing leaks in a switch from an earlier helper, or on the way back', async () => {
  const user = await ejsonUser('');
  const file = user.outside.write('earlier', CREDENTIALS);
  await user.step('git', ['config', '--global', 'credential.helper', `store --file ${file}`]);
  await user.multi([
    'setup',
    '--yes',
    '--source',
    `helper:${user.outside.script('rubbish', `echo '${TOKEN}' | tee /dev/stderr`)}`,
  ]);

  user.outside.write('earlier', CREDENTIALS.replace('imported', 'h'));
  await user.step('git', ['credential', 'fill'], { input: 'url=https://h.test\n', reveals: true });
  await user.step('git', ['credential', 'fill'], { input: 'url=https://none.test\n', fails: true });
  await user.step('multi', ['which', 'h.test']);
  for (const action of ['approve', 'reject'])
    await user.step('git', ['credential', action], { input: login() });
  await user.step('multi', ['doctor']);
  await user.step('multi', ['export', '--helper', `store --file ${file}`]);
  await user.step('multi', ['logout', 'imported.test', '--yes']);
  await user.step('multi', ['setup', '--undo', '--yes']);
});

needs('ssh-keygen')("nothing leaks from Docker's helper, or from its setup", async () => {
  const user = await ejsonUser('');
  const auth = Buffer.from(`${USER}:${PASSWORD}`).toString('base64');
  user.env.DOCKER_CONFIG = user.outside.path('docker');
  user.outside.write('docker/config.json', JSON.stringify({ auths: { 'r.test': { auth } } }));
  for (const flags of [['--dry-run', '--json'], ['--yes']])
    await user.step('multi', ['setup', '--docker', ...flags]);

  const helper = (operation, input, step = {}) =>
    user.step('docker-credential-multi', [operation], { input, ...step });
  await helper('get', 'r.test', { reveals: true });
  await helper('store', JSON.stringify({ ServerURL: 'h.test', Username: USER, Secret: TOKEN }));
  await helper('store', BROKEN_JSON, { fails: true });
  await helper('erase', 'h.test');
  await user.step('multi', ['setup', '--docker', '--undo', '--yes']);
  user.outside.write('docker/config.json', BROKEN_JSON);
  await user.step('multi', ['setup', '--docker', '--yes'], { fails: true });
});

needs('ssh-keygen')('nothing leaks from ejson, with a passphrase', async () => {
  const user = await ejsonUser(PASSPHRASE);
  await fullTour(user);
  await fill(user);
  for (const command of Object.values(OTHER_COMMANDS)) await command(user);
  await user.step('ejson', ['-l'], { reveals: true });
  await user.step('ejson', [
    '-e',
    user.outside.write('clear.json', JSON.stringify({ h: { password: TOKEN } })),
  ]);
  await user.step('ejson', ['-d', user.outside.path('clear.json.enc')]);
  expect(user.spawned.join('\n')).toContain('askpass');
});

needs('ssh-keygen')('nothing leaks through --json, a dry run or another source', async () => {
  const user = await ejsonUser();
  await fill(user);
  await user.multi(['setup', '--yes']);
  const file = user.outside.write(
    '.git-credentials',
    CREDENTIALS + CREDENTIALS.replace('imported', 'h').replace('pass', ''),
  );
  for (const args of [['list'], ['show', 'bearer.test'], ['show', 'h.test'], ['which', 'h.test'], ['doctor']])
    await user.multi([...args, '--json']);
  await user.multi(['import', file, '--dry-run']);
  await user.multi(['import', file, '--dry-run', '--json']);
  const helper = user.outside.script('old-helper', `echo username=${USER}; echo password=${TOKEN}`);
  await user.multi(['import', '--helper', helper, 'https://old.test']);
  await user.multi(['import', '-', '--json'], {
    input: `machine netrc.test login ${USER} password ${TOKEN}\n`,
  });
  await user.migrate(['--dry-run']);
  await user.migrate(['--json']);
  await user.request('erase', login());
  await user.multi(['restore', '--json']);
});

needs('ssh-keygen')('nothing leaks from bad input', async () => {
  const user = await ejsonUser();
  await fill(user);
  const fails = true;
  for (const input of [
    `${WHO}${TOKEN}\n`,
    login(`${TOKEN}\0`),
    login(TOKEN.repeat(3000)),
    `url=${USER}:${TOKEN}@\n`,
  ])
    await user.request('store', input, { fails });
  // Past its limit, the sh script hands the rest of a request to Node.
  await user.git('approve', login(TOKEN), { env: { MULTI_TRACE: undefined } });
  await user.git('approve', login(TOKEN.repeat(1000)), { env: { MULTI_TRACE: undefined } });

  const url = `https://${USER}:${TOKEN}@h.test`;
  for (const command of ['add', 'show', 'which', 'rm', 'restore'])
    await user.multi([command, url], { fails });
  await user.multi(['setup', '--url', url], { fails });
  await user.multi(['show', `https://${USER}@nowhere.test`], { fails });
  await user.multi(['rm', 'https://h.test'], { fails });
  await user.multi(['add', 'h.test', TOKEN], { fails });
  await user.multi(['add', 'h.test', `--password=${TOKEN}`], { fails });
  await user.multi(['add', 'h.test', '--password-stdin'], { input: `${TOKEN}\n${TOKEN}`, fails });
  await user.multi(['edit'], { ...user.editing(BROKEN_JSON), fails });
  await user.multi(['edit'], { ...user.editing(JSON.stringify({ [url]: { [TOKEN]: 1 } })), fails });
  await user.step('ejson', ['-e', user.outside.write('clear.json', BROKEN_JSON)], { fails });
  const files = {
    'x.json': BROKEN_JSON,
    '.netrc': `machine h.test ${TOKEN} password "${TOKEN}`,
    bare: TOKEN,
  };
  for (const [name, text] of Object.entries(files))
    await user.multi(['import', user.outside.write(name, text)], { fails });
});

needs('ssh-keygen', 'age')('nothing leaks from a locked or damaged ejson store', async () => {
  const user = await ejsonUser(PASSPHRASE);
  await fill(user);
  user.answerPrompts(marked(' wrong '));
  await expectFailures(user, /passphrase/i);
  user.answerPrompts();
  await user.must('age', ['-R', '.ssh/id_ed25519.pub', '-o', '.credentials.json.enc'], {
    input: BROKEN_JSON,
  });
  await expectFailures(user, /JSON|damaged/);
});

needs('gpg')('nothing leaks from a pass store, or into its history', async () => {
  const { user, gnupg } = gpgUser();
  await user.must('git', ['init', '-q', gnupg.store]);
  await fullTour(user);
  expect((await user.step('git', ['-C', gnupg.store, 'log', '--stat=200'])).stdout).toContain('h.test');
});

needs('gpg')('nothing leaks from an exported key, or from gpg when it is locked or fails', async () => {
  const { user, gnupg } = gpgUser(PASSPHRASE);
  await fill(user);
  await expectFailures(user, /pinentry|passphrase/);
  user.store.push('--key', gnupg.exportKey({ passphrase: PASSPHRASE }));
  user.answerPrompts();
  await helperTour(user);
  await user.step('multi', ['agent:stop']);
  user.answerPrompts(marked(' wrong '));
  await expectFailures(user, /passphrase/i);
});

needs('gpg')('nothing leaks from a damaged pass entry, or from a gpg that hangs', async () => {
  const { user, gnupg } = gpgUser();
  // Never encrypted, though gpg can read it.
  const file = `${gnupg.store}/git/@multi/h.test/h.test.gpg`;
  user.write(file, gnupg.gpg(['--store', '--compress-algo', 'zlib'], `${TOKEN.repeat(20)}\n`));
  await expectFailures(user, /h\.test/);
  user.outside.script('spies/gpg', 'exec sleep 60');
  const { stderr } = await user.request('store', BEARER, { env: { GIT_TERMINAL_PROMPT: '0' }, fails: true });
  expect(stderr).toContain('did not finish');
});

const keychainTest = needs('dbus-daemon', 'gnome-keyring-daemon', 'secret-tool');

for (const throughKeytar of [false, true])
  keychainTest(`nothing leaks from the keychain, through ${throughKeytar ? 'keytar' : 'D-Bus'}`, async () => {
    const { user } = await keychainUser();
    if (throughKeytar) user.env.SECRET_BACKEND = 'service';
    await fullTour(user);
    expect(user.spawned.join('\n').includes('keytar-process.js')).toBe(throughKeytar);
  });

keychainTest('nothing leaks from a keychain that is damaged, locked or hangs', async () => {
  const { user, keyring } = await keychainUser();
  await fill(user);
  const item = ['service', 'git-credential-multi', 'account', 'host:h.test'];
  await user.must('secret-tool', ['clear', ...item]);
  await user.must(
    'secret-tool',
    ['store', '--label=x', ...item, 'xdg:schema', 'org.freedesktop.Secret.Generic'],
    {
      input: BROKEN_JSON,
    },
  );
  await expectFailures(user, /damaged/);
  await keyring.lock();
  await expectFailures(user, /locked/);
  keyring.freeze();
  await expectFailures(user, /no answer/);
});

test('nothing leaks from AWS, or into what CloudTrail would record', async () => {
  const { user, aws } = await awsUser();
  await fullTour(user);
  const logged = aws.calls.map(({ input }) => ({ ...input, SecretString: undefined }));
  expect(holdsMark(JSON.stringify(logged), MARK)).toBe(false);
});

test('nothing leaks when AWS denies, is damaged or hangs', async () => {
  const { user, aws } = await awsUser();
  await fill(user);
  aws.faults.push({ action: 'PutSecretValue', error: 'EncryptionFailure' });
  await user.request('store', login(TOKEN), { fails: true }, '--agent');
  const secret = { SecretString: BROKEN_JSON, VersionId: 'one' };
  aws.faults.splice(0, 1, { action: 'BatchGetSecretValue', error: 'AccessDeniedException' });
  aws.faults[1] = { action: 'GetSecretValue', body: JSON.stringify(secret) };
  await expectFailures(user, /h\.test/);
  aws.faults[1] = { action: 'GetSecretValue', error: 'AccessDeniedException' };
  await expectFailures(user, /GetSecretValue/);
  user.store.push('--timeout', '2');
  aws.faults[1] = { action: 'GetSecretValue', body: BROKEN_JSON };
  await expectFailures(user, /AWS/);
  aws.faults.splice(0, 2, { hang: true });
  await expectFailures(user, /gave up/);
});

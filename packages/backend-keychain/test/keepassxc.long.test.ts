import { needs, type Result, Sandbox, startKeyring } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, vi } from 'vitest';

const test = needs('dbus-daemon', 'gnome-keyring-daemon', 'keepassxc', 'xdotool', 'Xvfb');
const WAIT = { timeout: 60_000, interval: 100 };
const BACKEND = ['--backend', 'keychain', '--no-agent'];
const ANN = { username: 'ann', password: 'ann-secret' };
const BOB = { username: 'bob', password: 'bob-secret' };
const DENIED = { stdout: '', stderr: expect.stringContaining('was refused') };

/** An empty database whose root group the Secret Service shows. */
const DATABASE = `<KeePassFile>
  <Meta><CustomData><Item>
    <Key>FDO_SECRETS_EXPOSED_GROUP</Key><Value>{01010101-0101-0101-0101-010101010101}</Value>
  </Item></CustomData></Meta>
  <Root><Group><UUID>AQEBAQEBAQEBAQEBAQEBAQ==</UUID><Name>Root</Name></Group></Root>
</KeePassFile>`;

/** What a person does in a dialog, for xdotool. */
const CLOSE = ['key', 'Escape'];
const ALLOW = ['key', 'Return'];
const ALLOW_ALL = ['key', 'alt+f'];
const UNLOCK = ['key', 'p', 'w', 'Return'];

/** Starts KeePassXC with its default settings, on a bus and an X server of its own, and stores ann's login. */
async function setUp() {
  const box = new Sandbox();
  const bus = await startKeyring(box.home);
  onTestFinished(() => bus.stop());
  await bus.stopDaemon();
  const server = box.start('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-noreset']);
  const [display] = await once(server.stdout, 'data');
  // Unlike the sandbox's SIGKILL, this lets it remove its socket.
  onTestFinished(async () => void (server.kill() && (await once(server, 'exit'))));
  Object.assign(box.env, bus.env, { DISPLAY: `:${parseInt(display)}` });

  box.write(
    '.config/keepassxc/keepassxc.ini',
    '[General]\nUpdateCheckMessageShown=true\n[FdoSecrets]\nEnabled=true\n',
  );
  await box.must('keepassxc-cli', ['import', '-p', '-t', '100', box.write('db.xml', DATABASE), 'db.kdbx'], {
    input: 'pw\npw\n',
  });
  box.start('keepassxc', ['--pw-stdin', 'db.kdbx']).stdin.end('pw\n');

  const find = async (title: string) =>
    (await box.run('xdotool', ['search', '--onlyvisible', '--name', title])).stdout.trim();
  const shown = (title: string) => vi.waitUntil(() => find(title), WAIT);
  const act = (window: string, keys: string[]) =>
    box.must('xdotool', ['windowfocus', '--sync', window, ...keys]);
  const main = await shown('^db.kdbx - ');

  /** Answers the dialogs of a command, which must be as many as `answers`. */
  async function answering<T extends Result>(command: Promise<T>, ...answers: string[][]): Promise<T> {
    const seen = new Set(['']);
    while (!(await Promise.race([command, sleep(WAIT.interval)]))) {
      const dialog = await find('Access Request|Unlock Database');
      if (seen.has(dialog)) continue;
      seen.add(dialog);
      await act(dialog, answers.shift() ?? expect.unreachable('one dialog too many'));
    }
    expect(answers).toEqual([]);
    return command;
  }
  const helper = (words: string, fields = {}) => box.helper([...BACKEND, ...words.split(' ')], fields);
  await vi.waitFor(async () => expect(await answering(helper('get'))).toMatchObject({ code: 0 }), WAIT);
  expect(await answering(helper('store', ANN))).toMatchObject({ code: 0 });
  const lock = () => act(main, ['key', 'ctrl+l']).then(() => shown('Locked'));
  return { box, helper, answering, lock };
}

test('a closed dialog is a refusal, and no login is lost', async () => {
  const { box, helper, answering } = await setUp();
  const list = () => box.run('multi', ['list', ...BACKEND]);
  expect(await answering(helper('get'), CLOSE)).toMatchObject(DENIED);
  expect(await answering(list(), CLOSE)).toMatchObject(DENIED);
  expect(await answering(list(), ALLOW, CLOSE)).toMatchObject(DENIED);
  expect(await answering(helper('store', BOB), CLOSE)).toMatchObject(DENIED);
  expect(await answering(helper('store', BOB), ALLOW, CLOSE)).toMatchObject(DENIED);
  const { stdout } = await answering(list(), ALLOW_ALL);
  expect(stdout).toContain('ann@h.test');
  expect(stdout).not.toContain('bob');
});

test('a miss takes no dialog, a lookup one, and a change two or with "Allow All & Future" one', async () => {
  const { helper, answering } = await setUp();
  const long = { ...BOB, password: 'b'.repeat(3000) };
  expect(await answering(helper('get', { host: 'other.test' }))).toMatchObject({ code: 0, stdout: '' });
  expect((await answering(helper('get'), ALLOW)).reply).toEqual(ANN);
  expect(await answering(helper('store', long), ALLOW, ALLOW)).toMatchObject({ code: 0 });
  expect((await answering(helper('get', { username: 'bob' }), ALLOW_ALL)).reply).toEqual(long);
  expect(await answering(helper('--keep-erased 0 erase', long), ALLOW_ALL)).toMatchObject({ code: 0 });
  expect((await answering(helper('get'), ALLOW)).reply).toEqual(ANN);
});

test('a locked database is asked for once, and is not taken for an empty one', async () => {
  const { helper, answering, lock } = await setUp();
  await lock();
  expect((await answering(helper('store', BOB), CLOSE)).stderr).toContain('keyring is locked');
  expect((await answering(helper('get'), UNLOCK, ALLOW)).reply).toEqual(ANN);
});

test('a secret that looks like a placeholder of KeePassXC comes back unchanged', async () => {
  const { helper, answering } = await setUp();
  const login = { username: '}{TITLE}', password: '}{DT_YEAR}{REF:P@T:h.test}{' };
  const host = 'other.test';
  expect(await answering(helper('store', { host, ...login }))).toMatchObject({ code: 0 });
  expect((await answering(helper('get', { host }), ALLOW)).reply).toEqual(login);
});

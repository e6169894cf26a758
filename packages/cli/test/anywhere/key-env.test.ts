import { needs, SETUP_LINE } from '@git-credential-multi/testing';
import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MultiBox } from '../commands/rig';

const withKey = needs('ssh-keygen');
const TOKEN = 'ghp_0123456789abcdefghijABCDEFGHIJ012345';

/** A store whose key is only in a variable. */
async function ciBox() {
  const box = new MultiBox();
  await box.sshKey('key');
  await box.helper(['-k', 'key', 'store'], { username: 'ann', password: 'one' });
  const key = box.read('key');
  rmSync(box.path('key'));
  return { box, key, env: { CI_KEY: key } };
}

withKey('--key-env opens the store, however the text was pasted', async () => {
  const { box, key } = await ciBox();
  for (const CI_KEY of [
    key,
    key.trim(),
    key.replaceAll('\n', '\r\n'),
    key.replaceAll('\n', '\\n'),
    key.replaceAll('\n', ' '),
  ])
    expect((await box.helper(['--key-env', 'CI_KEY', 'get'], {}, { env: { CI_KEY } })).reply.password).toBe(
      'one',
    );
  const complaint = async (CI_KEY) =>
    (await box.helper(['--key-env', 'CI_KEY', 'get'], {}, { env: { CI_KEY } })).stderr;
  expect(await complaint(undefined)).toContain('the variable CI_KEY is empty or not set');
  expect(await complaint('/run/secrets/key')).toContain('it holds a path, which goes to -k');
  expect(await complaint(key.slice(0, 200))).toContain('cannot use the key $CI_KEY: it is cut short');
});

needs('age')('an age key in a variable makes a new store, and no key file', async () => {
  const box = new MultiBox();
  const env = { KEY: await box.must('age-keygen') };
  await box.helper(['--key-env=KEY', 'store'], { username: 'ann', password: 'one' }, { env });
  expect(await box.must('age', ['-d', '-i', '-', '.credentials.json.enc'], { input: env.KEY })).toContain(
    '"one"',
  );
  expect(readdirSync(box.path('.config/git-credential-multi'))).toEqual(['seen']);
});

withKey('the variable reaches no child process', async () => {
  const { box, env } = await ciBox();
  const git = (await box.must('sh', ['-c', 'command -v git'])).trim();
  const spy = 'echo "${0##*/} ${CI_KEY:+KEY}" >>"$HOME/children"';
  box.script('spies/git', `${spy}; exec '${git}' "$@"`);
  const options = {
    env: { ...env, PATH: `${box.path('spies')}:${box.env.PATH}`, EDITOR: box.script('spies/editor', spy) },
  };
  await box.must('multi', ['agent:start']);
  expect(await box.must('multi', ['setup', '--yes', '--key-env', 'CI_KEY'], options)).toContain(
    'with CI_KEY set',
  );
  expect(await box.helpers()).toEqual([`${SETUP_LINE} --backend ejson --key-env CI_KEY`]);
  for (const words of ['list', 'edit', 'which h.test', 'doctor', 'export'])
    await box.must('multi', words.split(' '), options);
  const fromGit = { env: { ...options.env, GIT_EXEC_PATH: box.path('spies') } };
  expect((await box.helper(['--key-env', 'CI_KEY', '--agent', 'get'], {}, fromGit)).reply.password).toBe(
    'one',
  );
  expect(await box.gitGets('https://h.test', { env })).toBe('ann:one');

  expect(new Set(box.read('children').split('\n'))).toEqual(new Set(['git ', 'editor ', '']));
  expect((await box.json('agent:status')).stores).toEqual([]);
});

withKey("a key's text among the arguments is refused, and never printed", async () => {
  const { box, key } = await ciBox();
  const pieces = key.split('\n').slice(1, -2);
  for (const words of [
    ['git-credential-multi', '-k', key, 'get'],
    ['git-credential-multi', '-k', ...key.split(/\s+/), 'get'],
    ['git-credential-multi', '--key-env', key, 'get'],
    ['ejson', '-k', key, '-l'],
    ['multi', 'list', `--key=${key}`, '--json'],
    ['multi', 'setup', '--yes', '-k', Buffer.from(key).toString('base64')],
    ['multi', 'migrate', '--to', `ejson -k '${key}'`],
    ['multi', key],
  ]) {
    const { code, stdout, stderr } = await box.run(words[0], words.slice(1), {
      input: 'url=https://h.test\n',
    });
    expect([code > 0, stderr]).toEqual([
      true,
      expect.stringMatching(/^[^\n]*holds a private key's text;[^\n]*--key-env CI_KEY\n$/),
    ]);
    for (const piece of pieces) expect(stdout + stderr).not.toContain(piece);
  }
  await box.use(`multi -k '${key}'`);
  for (const words of ['list', 'doctor', 'setup --undo --verbose']) {
    const { stdout, stderr } = await box.multi(words);
    expect(stdout + stderr).toContain('holds a private key');
    for (const piece of pieces) expect(stdout + stderr).not.toContain(piece);
  }
});

test('a token in place of a path or a name is never printed', async () => {
  const box = new MultiBox();
  await box.helper(['store'], { username: 'ann', password: 'one' });
  for (const line of [
    'git-credential-multi -k T get',
    'git-credential-multi --key-env T get',
    'git-credential-multi --backend T get',
    'git-credential-multi T get',
    'ejson -l T',
    'multi T',
    'multi list -f T --json',
    'multi show T',
    'multi import T',
    'multi keys:remove T',
    'multi agent:start --timeout=T',
  ]) {
    const [command, ...args] = line.replace('T', TOKEN).split(' ');
    const { stdout, stderr } = await box.run(command, args, { input: 'url=https://h.test\n' });
    expect(stdout + stderr, line).toContain('********');
    expect((stdout + stderr).toLowerCase(), line).not.toContain(TOKEN.toLowerCase().slice(4));
  }
  const name = 'AdministratorAccess-123456789012';
  expect((await box.json(`list -f ${name}`)).store).toContain(name);
});

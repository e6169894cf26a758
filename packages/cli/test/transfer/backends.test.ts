import { Gnupg, needs, ROOT, Sandbox, SecretsManager, startKeyring } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { watch } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { contents, EVERY_KIND, fill, login, multi } from './fixtures';

async function boxWithAws(): Promise<{ box: Sandbox; aws: SecretsManager }> {
  const box = new Sandbox();
  const aws = await SecretsManager.start();
  onTestFinished(() => aws.close());
  Object.assign(box.env, aws.env());
  return { box, aws };
}

needs(
  'gpg',
  'dbus-daemon',
  'gnome-keyring-daemon',
)('every kind of entry moves through every ordered pair of backends, and is equal at the end', async () => {
  const { box } = await boxWithAws();
  const gnupg = new Gnupg(box.home);
  onTestFinished(() => gnupg.stop());
  const keyring = await startKeyring(box.home);
  onTestFinished(() => keyring.stop());
  Object.assign(box.env, keyring.env);
  await fill(box, EVERY_KIND);

  // After its first round, the route takes each of the other eight pairs once.
  const route = 'ejson keychain gpg aws ejson gpg ejson aws keychain aws gpg keychain ejson'.split(' ');
  const pairs = route.slice(1).map((to, i) => [route[i], to]);
  expect(new Set(pairs.map(String)).size).toBe(12);
  for (const [from, to] of pairs) {
    const { stdout, stderr } = await multi(box, 'migrate', '--from', from, '--to', to, '--move');
    expect(stdout, stderr).toContain(': 8 added.\nRemoved 8 entries from the source.');
    if (to === 'ejson') expect(await contents(box)).toEqual(EVERY_KIND);
  }
});

test("every kind of entry moves into a plugin's store and back", async () => {
  const box = new Sandbox();
  box.env.npm_config_offline = 'true';
  await box.must('multi', ['plugins:install', join(ROOT, 'tools/example-plugin')]);
  await fill(box, EVERY_KIND);
  await box.must('multi', ['migrate', '--to', 'ramdisk', '--move']);
  await box.must('multi', ['migrate', '--from', 'ramdisk', '--to', 'ejson -f back']);
  expect([await contents(box), await contents(box, '-f', 'back')]).toEqual([{}, EVERY_KIND]);
});

test('--move finds out that two spellings are one remote store', async () => {
  const { box, aws } = await boxWithAws();
  await fill(box, EVERY_KIND, '--backend', 'aws');
  const { code, stderr } = await multi(
    box,
    'migrate',
    '--move',
    '--from',
    'aws',
    '--to',
    `aws --endpoint ${aws.url}/`,
  );
  expect([code, stderr]).toEqual([2, expect.stringMatching(/onto itself: .* are one store/)]);
  expect(await contents(box, '--backend', 'aws')).toEqual(EVERY_KIND);
});

test('--move removes nothing when the target refuses a write', async () => {
  const { box, aws } = await boxWithAws();
  await fill(box, EVERY_KIND);
  aws.faults.push({ action: 'CreateSecret', error: 'AccessDeniedException', times: 1 });
  expect(await multi(box, 'migrate', '--to', 'aws', '--move')).toMatchObject({ code: 4 });
  expect(await contents(box)).toEqual(EVERY_KIND);
});

const MANY = Object.fromEntries(
  Array.from({ length: 14 }, (_, i) => [`https://ann@h${i}.test`, login('ann', `secret ${i}`)]),
);

test.each([[[]], [['--move']]])(
  'killed at random calls to a remote store with %j, it loses nothing',
  async (move) => {
    const { box, aws } = await boxWithAws();
    const [a, b] = ['a/', 'b/'].map((prefix) => ['--backend', 'aws', '--prefix', prefix]);
    const args = ['migrate', '--from', 'aws --prefix a/', '--to', 'aws --prefix b/', ...move];
    await fill(box, MANY, ...a);
    const seed = Date.now();
    const codes = [];
    for (let writes of fc.sample(fc.noBias(fc.integer({ min: 1, max: 12 })), {
      seed,
      numRuns: move.length ? 6 : 2,
    })) {
      const child = box.start('multi', args);
      // The call is still carried out, as one that is on its way would be.
      aws.faults[0] = {
        before: ({ action }) => /Get|List|Describe/.test(action) || --writes || child.kill('SIGKILL'),
      };
      codes.push((await once(child, 'exit'))[0]);
      aws.faults.length = 0;
      const [source, target] = await Promise.all([contents(box, ...a), contents(box, ...b)]);
      expect(move.length ? { ...source, ...target } : source, `seed ${seed}`).toEqual(MANY);
    }
    expect(codes[0]).toBe(null);
    await box.must('multi', args);
    expect([await contents(box, ...a), await contents(box, ...b)]).toEqual([move.length ? {} : MANY, MANY]);
  },
);

test('killed at random steps of a move between files, it loses nothing', async () => {
  const box = new Sandbox();
  const args = ['migrate', '--from', 'ejson -f stores/a', '--to', 'ejson -f stores/b', '--move'];
  const stores = () => Promise.all(['stores/a', 'stores/b'].map((file) => contents(box, '-f', file)));
  await fill(box, MANY, '-f', 'stores/a');
  const seed = Date.now();
  for (let events of fc.sample(fc.noBias(fc.integer({ min: 1, max: 20 })), { seed, numRuns: 4 })) {
    const child = box.start('multi', args);
    const watcher = watch(box.path('stores'), () => --events || child.kill('SIGKILL'));
    await once(child, 'exit');
    watcher.close();
    expect(Object.assign({}, ...(await stores())), `seed ${seed}`).toEqual(MANY);
  }
  await box.must('multi', args);
  expect(await stores()).toEqual([{}, MANY]);
});

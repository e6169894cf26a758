import { Gnupg, needs, ROOT, Sandbox, startKeyring } from '@git-credential-multi/testing';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { boxWithAws, contents, EVERY_KIND, fill, multi } from './fixtures';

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

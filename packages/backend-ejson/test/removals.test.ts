// What follows from removing a key, for a store that a sync program carries. Git's part is in the CLI's tests.
import { needs } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import backend from '../src/backend';
import { STORE, User } from './user';

const test = needs('ssh-keygen');
const UNTRUSTED = { code: 'denied', problem: { reason: 'untrusted' } };

function save(store, host: string, entry: object) {
  return store.update([host], (current) => new Map(current).set(`https://${host}`, entry));
}

/** Ann's and Bob's machines share a file, which Eve's key opens too. Both have approved every key. */
async function team() {
  const user = new User();
  for (const name of ['ann', 'bob', 'eve']) await user.sshKey(name, '-C', name);
  const machine = (name: string, ...keys: string[]) =>
    backend.open(
      { file: user.path(STORE), key: [name, ...keys].map((key) => user.path(key)) },
      { configDir: user.path(`config-${name}`), warn() {}, trace() {}, askPassphrase: async () => '' },
    );
  const [ann, bob] = [machine('ann'), machine('bob')];
  await save(ann, 'h.test', { password: 'first-secret' });
  await ann.recipients.add(user.read('bob.pub') + user.read('eve.pub'));
  await bob.recipients.trust((await bob.recipients.list()).map(({ fingerprint }) => fingerprint));
  return { user, machine, ann, bob, eve: await user.fingerprint('eve'), before: user.bytes() };
}

test('a machine that only read the store while a key was gone does not write to that key again', async () => {
  const { user, ann, bob, eve, before } = await team();
  await ann.recipients.remove(eve);
  await bob.read('h.test');
  user.write(STORE, before);
  for (const one of [ann, bob])
    await expect(save(one, 'n.test', { password: 'x' })).rejects.toMatchObject(UNTRUSTED);
  expect(await bob.recipients.list()).toContainEqual(
    expect.objectContaining({ comment: 'eve', returned: true }),
  );
  await bob.recipients.trust([eve]);
  await save(bob, 'n.test', { password: 'x' });
});

test('nor does a machine that missed both the removal and the return', async () => {
  const { user, ann, bob, eve } = await team();
  await ann.recipients.remove(eve);
  await ann.recipients.add(user.read('eve.pub'));
  await save(ann, 'a.test', { password: 'x' });
  await expect(save(bob, 'n.test', { password: 'x' })).rejects.toMatchObject(UNTRUSTED);
});

test('a removed key needs approval even if its file is still on this machine', async () => {
  const { user, machine, eve, before } = await team();
  const ann = machine('ann', 'eve');
  await ann.recipients.remove(eve);
  user.write(STORE, before);
  await expect(save(ann, 'n.test', { password: 'x' })).rejects.toMatchObject(UNTRUSTED);
});

test('a clear file from before the removal does not bring the key back', async () => {
  const user = new User();
  await user.store();
  await user.must('multi', ['keys:add', `${await user.sshKey('eve', '-C', 'eve')}.pub`]);
  await user.must('sh', ['-ec', `cp ${STORE} kept; ejson -d; mv kept ${STORE}; multi keys:remove eve`]);
  const stored = user.bytes();
  expect((await user.run('ejson', ['-e', '--force'])).code).toBe(2);
  expect(user.bytes()).toEqual(stored);
});

test("nothing is written to others' keys while git cannot show the store's history", async () => {
  const { user, bob } = await team();
  user.write('.git', 'gitdir: nowhere\n');
  await expect(save(bob, 'n.test', { password: 'x' })).rejects.toMatchObject({
    problem: { reason: 'no-history' },
  });
  expect((await bob.read('h.test')).size).toBe(1);
});

test('a secret counts as exposed until it is replaced, whatever else changes in its entry', async () => {
  const { user, ann, bob, eve } = await team();
  const token = 'ghp_0123456789012345678901234';
  await save(ann, 'user.test', { username: token, password: 'x-oauth-basic' });
  await save(ann, 'name.test', { username: 'no-secret', $clientSecret: 'of-an-app' });
  await ann.recipients.remove(eve);
  const exposed = async () => (await bob.exposures()).flatMap(({ entries }) => entries);
  expect(await exposed()).toEqual(['https://h.test', 'https://user.test']);

  await save(ann, 'h.test', { password: 'first-secret', username: 'renamed' });
  await save(ann, 'user.test', { username: `${token}5`, password: 'x-oauth-basic' });
  expect(await exposed()).toEqual(['https://h.test']);
  await save(ann, 'h.test', { password: 'second-secret' });
  expect(await exposed()).toEqual([]);
  expect(await user.must('ejson', ['-l', '-k', 'ann'])).not.toContain('first-secret');
  await save(ann, 'copy.test', { password: 'first-secret' });
  expect(await exposed()).toEqual(['https://copy.test']);
});

test('a merge keeps the removal, and adds what the other side saved for the key meanwhile', async () => {
  const { user, ann, bob, eve, before } = await team();
  await save(bob, 'b.test', { password: 'saved-offline' });
  const theirs = { name: 'theirs', bytes: user.bytes() };
  user.write(STORE, before);
  await ann.recipients.remove(eve);
  await save(ann, 'a.test', { password: 'saved-later' });
  const ours = { name: 'ours', bytes: user.bytes() };
  const entries = new Map([
    ...(await ann.versions.read(ours)).entries,
    ...(await ann.versions.read(theirs)).entries,
  ]);
  const base = { name: 'base', bytes: before };
  await ann.versions.merge({ ours, theirs, base, entries, trust: [], drop: [], replaces: ours.bytes });
  expect(await bob.exposures()).toEqual([
    { fingerprint: eve, comment: 'eve', entries: ['https://h.test', 'https://b.test'] },
  ]);
});

import { needs, startGitServer } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { Person } from './rig';
import { peopleWithClones, stateOf, sync } from './sync-rig';

const test = needs('ssh-keygen');
const STORE = 'dotfiles/credentials.enc';
const ADD = 'echo "$2" | multi add "$1" --username ann --password-stdin';

async function join(person: Person, ...flags: string[]) {
  return JSON.parse(await person.must('multi', ['join', STORE, '--yes', '--json', ...flags])).stores[0];
}

/** The first of them has put a store with one secret into the dotfiles. */
async function machines(...names: string[]) {
  const all = await peopleWithClones('dotfiles', ...names);
  await all[0].sh(ADD, 'https://a.test', 'one');
  expect(await join(all[0])).toMatchObject({ state: 'joined', pushed: true, received: { entries: [] } });
  return all;
}

// The server takes only one token at a time, so the test changes it for the machine that is at work.
for (const [keeper, prepare] of [
  ['this helper', 'multi setup --yes'],
  ["git's store helper", 'git config --global credential.helper store'],
  ['multi login', 'multi setup --yes; echo for-the-clone | multi login "$1" -u ann --token'],
]) {
  test(`the first pull's login, kept by ${keeper}, does not displace the first machine's sign-in`, async () => {
    const [laptop, desktop] = await Promise.all([Person.named('laptop'), Person.named('desktop')]);
    const server = await startGitServer(laptop);
    server.password = 'the-sign-in';
    await laptop.sh(
      'multi setup --yes; echo the-sign-in | multi login "$1" -u ann --token; git clone -q "$1" dotfiles',
      server.url,
    );
    await join(laptop);

    server.password = 'for-the-clone';
    const askpass = desktop.script('askpass', 'case $1 in User*) echo ann ;; *) echo for-the-clone ;; esac');
    await desktop.sh(`${prepare}; GIT_ASKPASS="$2" git clone -q "$1" dotfiles`, server.url, askpass);
    await desktop.tell('approve', 'b.test', 'two');
    const { state, command } = await join(desktop);
    expect(state).toBe('waiting');

    server.password = 'the-sign-in';
    await laptop.sh(`${command} && multi sync`);
    server.password = 'for-the-clone';
    expect(await sync(desktop)).toMatchObject({ state: 'joined', setAside: [expect.any(String)] });

    server.password = 'the-sign-in';
    for (const machine of [laptop, desktop]) {
      expect(await sync(machine)).toMatchObject({ state: 'synced', unapproved: [] });
      expect(await machine.gitGets(server.url)).toBe('ann:the-sign-in');
      expect(await machine.gitGets('https://b.test')).toBe('ann:two');
    }
    expect(JSON.stringify(await laptop.contents())).toContain('for-the-clone');
  });
}

test('while a machine waits, git keeps its logins and the clone stays as it is', async () => {
  const [, desktop] = await machines('laptop', 'desktop');
  await desktop.sh(`multi setup --yes; ${ADD}`, 'https://b.test', 'two');
  const before = await stateOf(desktop);
  expect((await desktop.json(`join ${STORE}`)).error.reason).toBe('no-terminal');
  const { publicKey } = await join(desktop);
  expect(publicKey).toBe(desktop.read(desktop.publicKey).trim());

  const { code, stdout } = await desktop.multi('sync');
  expect([code, stdout.includes(publicKey), stdout.includes('in sync')]).toEqual([3, true, false]);
  expect(await desktop.gitGets('https://b.test')).toBe('ann:two');
  expect(await stateOf(desktop)).toBe(before);
  await desktop.sh(`multi join ${STORE} --cancel`);
  expect((await desktop.json('sync')).error.reason).toBe('no-repository');
});

test('a machine without any key joins, and a running agent follows the link', async () => {
  const [laptop, desktop] = await machines('laptop', 'desktop');
  await desktop.sh(`rm -r .ssh; multi setup --yes --agent; ${ADD}`, 'https://b.test', 'two');
  expect(await desktop.gitGets('https://b.test')).toBe('ann:two');
  await laptop.sh(`${(await join(desktop)).command} && multi sync`);
  await sync(desktop);
  expect(await desktop.gitGets('https://a.test')).toBe('ann:one');
  await desktop.tell('approve', 'c.test', 'three');
  await sync(desktop);
  await sync(laptop);
  expect(await laptop.passwords()).toEqual({ 'a.test': 'one', 'b.test': 'two', 'c.test': 'three' });
});

test('a key that appears after the join was asked for gets no login without approval', async () => {
  const [laptop, desktop, tablet] = await machines('laptop', 'desktop', 'tablet');
  await desktop.sh(ADD, 'https://b.test', 'two');
  const { command } = await join(desktop);
  await laptop.sh('multi keys:add "$1" && multi sync', tablet.publicKey);
  await join(desktop);
  await laptop.sh(`${command} && multi sync`);

  const before = await stateOf(desktop);
  const { error } = await desktop.json('sync');
  expect(error).toMatchObject({ reason: 'merge-refused', message: expect.stringContaining('tablet') });
  expect(await stateOf(desktop)).toBe(before);
  await desktop.sh(error.fixes.find(({ command }) => command?.includes('--trust')).command);
  expect(await desktop.passwords()).toEqual({ 'a.test': 'one', 'b.test': 'two' });
});

test("--also keeps a member's logins out of the store, and approves no key", async () => {
  const [ann, bob] = await machines('ann', 'bob');
  await bob.sh(ADD, 'https://b.test', 'two');
  await ann.sh(`${(await join(bob, '--also')).command} && multi sync`);
  expect(await sync(bob)).toMatchObject({ state: 'joined', pushed: false, unapproved: [{ comment: 'ann' }] });
  expect([await bob.gitGets('https://a.test'), await bob.gitGets('https://b.test')]).toEqual([
    'ann:one',
    'ann:two',
  ]);
  expect(await bob.passwords(STORE)).toEqual({ 'a.test': 'one' });
  expect((await bob.json(`join ${STORE} --yes`)).error.reason).toBe('shared-store');
});

test('join refuses a path that is in no clone, or that has no store', async () => {
  const [laptop] = await peopleWithClones('dotfiles', 'laptop');
  expect((await laptop.json('join elsewhere/store.enc --yes')).error.reason).toBe('no-repository');
  expect((await laptop.json(`join ${STORE} --yes`)).error.reason).toBe('no-store');
  expect((await laptop.json('join dotfiles --yes')).error.code).toBe('invalid');
  expect((await laptop.json('join dotfiles/.profile --yes')).error.reason).toBe('damaged');
  expect((await laptop.json('sync')).error.reason).toBe('no-repository');
  expect(laptop.exists('.gitconfig')).toBe(false);
});

import { expect, test } from 'vitest';
import { expectMended, fixIn, sh } from '../commands/pasting';
import { login, MultiBox } from '../commands/rig';
import { ANN, startHost, withTwoAccounts, WORK } from './rig';

const bound = async (box) => (await box.json('use')).bindings.map(({ url, account }) => `${url} ${account}`);

test('use binds a host, an organisation and the current repository, and which names each step', async () => {
  const { box, host, fetch } = await withTwoAccounts();
  const { origin } = host;
  const app = `${origin}/both/app.git`;
  const why = async (url = app) => {
    const { name, decidedBy, step } = (await box.json(`which ${url}`)).account;
    return `${name} ${decidedBy} ${step}`;
  };
  expect([await why(), host.probes]).toEqual(['ann probe 3', []]);
  await fetch('both/app.git');
  await fetch('acme/app.git');
  expect([await why(), await why(`${origin}/acme/app`)]).toEqual(['ann default 4', 'work server 3']);

  await sh(box, `multi use WORK ${origin}`);
  expect([await why(), (await fetch('both/app.git')).used]).toEqual(['work default 4', WORK]);
  await sh(box, `multi use ann ${origin}/both`);
  expect([await why(), (await fetch('both/app.git')).used]).toEqual(['ann binding 2', ANN]);
  await sh(box, `git init -q app; cd app; git remote add origin ${app}; multi use work`);
  expect([await why(), (await fetch('both/app.git')).used]).toEqual(['work binding 2', WORK]);
  expect(await why(app.replace('//', '//ann@'))).toBe('ann request 1');

  expect(await bound(box)).toEqual([`${origin} work`, `${origin}/both ann`, `${origin}/both/app work`]);
  await sh(box, `cd app; multi use --unset; multi use --unset ${origin}`);
  expect(await bound(box)).toEqual([`${origin}/both ann`]);
});

test.for([
  ['use bob https://h.test/acme', 1, 'has no account bob; name one of ann'],
  ['use ann https://h.test:8443', 1, 'has no account ann'],
  ['use ann https://h.test/ci', 2, 'the entry https://h.test/ci already chooses the account for that URL'],
  ['use ann https://*.test', 2, 'must name one http or https server'],
  ['use ann', 2, 'there is no remote here'],
  ['use --unset https://h.test/ci', 1, 'no account is bound to https://h.test/ci'],
  ['use --unset ann https://h.test', 2, '--unset takes only a URL'],
])('%s is refused, and changes nothing', async ([words, code, message]) => {
  const box = await new MultiBox().fill({
    'https://ann@h.test': login('ann', 'one'),
    'https://h.test/ci': { username: 'bot', password: 'two' },
  });
  const before = box.read('.credentials.json.enc');
  expect(await box.multi(words)).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(box.read('.credentials.json.enc')).toBe(before);
});

test('a second login keeps the first as the default, and a login to an organisation binds it', async () => {
  const box = await new MultiBox().use();
  const { origin } = await startHost();
  await box.multi(`login ${origin} -u ann`, { input: ANN });
  expect(await bound(box)).toEqual([]);
  const second = await box.multi(`login ${origin}/both -u work`, { input: WORK });
  expect(second.stdout).toContain('/both as work.');
  expect(await bound(box)).toEqual([`${origin} ann`, `${origin}/both work`]);
  expect(await box.gitGets(origin)).toBe(`ann:${ANN}`);
});

test("a login from inside another account's repository does not take it over", async () => {
  const box = await new MultiBox().use();
  const host = await startHost();
  await sh(box, `git init -q game; git -C game remote add origin ${host.origin}/both/game.git`);
  await box.multi('login -u ann', { input: ANN, cwd: 'game' });
  await box.multi('login -u work', { input: WORK, cwd: 'game' });
  await sh(box, 'git ls-remote', 'game');
  expect([host.used, await bound(box)]).toEqual([ANN, [`${host.origin} ann`]]);
});

test.for(['logout', 'rm'])("%s takes an account's bindings with it", async (command) => {
  const { box, host } = await withTwoAccounts();
  await sh(
    box,
    `multi use work ${host.origin}/acme; multi ${command} ${host.origin.replace('//', '//ann@')} --yes`,
  );
  expect(await bound(box)).toEqual([`${host.origin}/acme work`]);
  expect(await box.gitGets(host.origin)).toBe(`work:${WORK}`);
});

test('logout takes the bound account, and never guesses the default one', async () => {
  const { box, host } = await withTwoAccounts();
  expect((await box.multi(`logout ${host.origin} --yes`)).stderr).toContain('has several logins');
  await sh(box, `multi use work ${host.origin}/acme`);
  expect((await box.json(`logout ${host.origin}/acme --yes`)).key).toContain('//work@');
});

test('doctor names a binding whose account is gone', async () => {
  const box = await new MultiBox().use();
  await box.fill({ 'https://h.test/acme': { $kind: 'binding', username: 'work' } });
  await expectMended(box, 'empty-binding', { pick: 1 });
});

test.for([
  'git config remote.origin.pushurl PUSH/acme/app.git',
  'git config url.PUSH/.pushInsteadOf FETCH/',
  'git remote add fork PUSH/acme/app.git; git config remote.pushDefault fork',
])('login, which and doctor name a push URL without a login: %s', async (config) => {
  const box = await new MultiBox().use();
  const [mirror, upstream] = [await startHost(), await startHost()];
  await sh(box, `git init -q app; git -C app remote add origin ${mirror.origin}/acme/app.git`);
  await sh(box, config.replace('PUSH', upstream.origin).replace('FETCH', mirror.origin), 'app');
  const url = `${upstream.origin}/acme/app.git`;

  const { stderr } = await box.multi('login -u work', { input: WORK, cwd: 'app' });
  expect(await sh(box, 'multi which', 'app')).toContain(`Nothing answers for a push to ${url}`);
  expect(await sh(box, 'multi doctor', 'app')).toContain(`git pushes to ${url}, and has no login`);
  await sh(box, `echo ${WORK} | ${fixIn(stderr)} -u work`, 'app');
  expect(await sh(box, 'multi which', 'app')).toContain(`A push to ${url} uses work.`);
});

test('a remote that fetches over SSH is signed in to at its push URL', async () => {
  const box = await new MultiBox().use();
  const { origin } = await startHost();
  await sh(box, 'git init -q app; git -C app remote add origin git@h.test:acme/app.git');
  await sh(
    box,
    `git config remote.origin.pushurl ${origin}/acme/app.git; echo ${WORK} | multi login -u work`,
    'app',
  );
  expect(await box.gitGets(origin)).toBe(`work:${WORK}`);
});

test("an export for git's store helper starts with the default account", async () => {
  const { box } = await withTwoAccounts();
  await sh(box, `echo new | multi add ${(await box.json('list')).entries.at(-1).name} --password-stdin`);
  const { stdout } = await box.multi('export --format git-credentials');
  expect(stdout.match(/(?<=\/\/)\w+/g)).toEqual(['ann', 'work']);
});

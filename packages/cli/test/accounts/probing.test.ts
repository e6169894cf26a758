import { readdirSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { AgentBox } from '../agent/rig';
import { fixIn, sh } from '../commands/pasting';
import { ANN, startHost, withTwoAccounts, WORK } from './rig';

const RECORDS = '.config/git-credential-multi/repositories';

test('a repository is probed once, and what is remembered holds no name and no secret', async () => {
  const { box, host, fetch } = await withTwoAccounts();
  for (const path of ['acme/app.git', 'acme/app', 'acme/app.git/'])
    expect(await fetch(path)).toEqual({ code: 0, used: WORK, said: [] });
  expect(host.probes.sort()).toEqual([`${ANN} /acme/app.git/info/refs`, `${WORK} /acme/app.git/info/refs`]);

  const [record] = readdirSync(box.path(RECORDS));
  expect(record + box.read(`${RECORDS}/${record}`)).not.toMatch(/ann|work|acme|ghp/);
  box.write(`${RECORDS}/${record}`, 'null');
  expect(await fetch('acme/app.git')).toEqual({ code: 0, used: WORK, said: [] });
});

test('the agent gives a remembered choice without starting Node', async () => {
  const { box, fetch } = await withTwoAccounts(new AgentBox(), 'multi --agent');
  await fetch('acme/app.git');
  await vi.waitFor(
    async () => {
      box.write('starts', '');
      expect([await fetch('acme/app.git'), box.read('starts')]).toEqual([
        { code: 0, used: WORK, said: [] },
        '',
      ]);
    },
    { timeout: 60_000 },
  );
});

test.for([
  ['never answers', () => undefined],
  ['hangs up', (response) => response.destroy()],
  ['fails', (response) => response.writeHead(503).end()],
  ['shows a page', (response) => response.writeHead(200, { 'content-type': 'text/html' }).end('<html>')],
])('if the server %s, the default account answers, and its success ends the asking', async ([, onProbe]) => {
  const { host, fetch } = await withTwoAccounts();
  host.onProbe = onProbe;
  expect(await fetch('hobby/game.git')).toEqual({
    code: 0,
    used: ANN,
    said: [expect.stringContaining('uses the account ann')],
  });
  expect(await fetch('hobby/game.git')).toEqual({ code: 0, used: ANN, said: [] });
  expect(host.probes).toHaveLength(2);
});

test('if the default account then fails, git names it, and the fix works', async () => {
  const { box, host, fetch } = await withTwoAccounts();
  host.onProbe = (response) => response.writeHead(503).end();
  const { code, said } = await fetch('acme/app.git');
  expect(code).toBe(128);
  await sh(box, fixIn(said[0]));
  expect(await fetch('acme/app.git')).toEqual({ code: 0, used: WORK, said: [] });
});

test('a repository that no account can reach is reported, and is found once it exists', async () => {
  const { host, fetch } = await withTwoAccounts();
  expect((await fetch('new/app.git')).said).toEqual([
    expect.stringContaining('none of your accounts (ann, work)'),
  ]);
  host.owners.new = [WORK];
  expect(await fetch('new/app.git')).toEqual({ code: 0, used: WORK, said: [] });
});

test('a probe follows no redirect', async () => {
  const { host, fetch } = await withTwoAccounts();
  const other = await startHost();
  let visits = 0;
  other.onProbe = (response) => (visits++, response.end());
  host.onProbe = (response) => response.writeHead(302, { location: `${other.origin}/acme/app.git` }).end();
  expect((await fetch('hobby/game.git')).code).toBe(0);
  expect([host.probes.length, visits]).toEqual([2, 0]);
});

test("the URL of git's transport counts only for its own host", async () => {
  const { box, host } = await withTwoAccounts();
  const other = await startHost();
  const nested = `!f() { echo url=${host.origin} | git -c credential.helper= -c credential.helper=multi credential fill >"$HOME/got"; }; f`;
  const url = `${other.origin.replace('//', '//work@')}/acme/app.git`;
  await box.run('git', ['-c', 'credential.helper=', '-c', `credential.helper=${nested}`, 'ls-remote', url]);
  expect(box.read('got')).toContain(`password=${ANN}`);
  expect([host.probes, other.probes]).toEqual([[], []]);
});

test('an odd path stays a path on the same server', async () => {
  const { host, fetch } = await withTwoAccounts();
  await fetch('acme/%2Fa%3Fb%23c%5Cd%FF%20@e.git');
  expect(host.probes[0]).toMatch(/ \/acme\/\/a%3Fb%23c%5Cd%FF%20%40e\.git\/info\/refs$/);
});

test('where nothing can be remembered, each request is still answered', async () => {
  const { box, fetch } = await withTwoAccounts();
  box.write(RECORDS, '');
  expect(await fetch('acme/app.git')).toEqual({ code: 0, used: WORK, said: [] });
});

test("without git's transport, the repository's remotes decide if they agree", async () => {
  const { box, host } = await withTwoAccounts();
  await sh(box, `git init -q app; git -C app remote add origin ${host.origin}/acme/app.git`);
  await sh(box, 'git remote add far https://elsewhere.test/hobby/app.git', 'app');
  expect(await box.gitGets(host.origin, { cwd: 'app' })).toBe(`work:${WORK}`);
  await sh(box, `git remote add mine ${host.origin}/hobby/app.git`, 'app');
  expect(await box.gitGets(host.origin, { cwd: 'app' })).toBe(`ann:${ANN}`);
});

test('a rule for a path answers without useHttpPath, and its secret stays in it', async () => {
  const { box, host, fetch } = await withTwoAccounts();
  host.owners.ci = ['deploy'];
  await box.multi(`add ${host.origin}/ci -u bot --password-stdin`, { input: 'deploy' });
  const before = await box.json('list');
  expect(await fetch('ci/app.git')).toEqual({ code: 0, used: 'deploy', said: [] });
  expect(await box.json('list')).toEqual(before);
  expect((await box.multi('doctor')).stdout).toContain(`under their paths: ${host.origin}/ci;`);
});

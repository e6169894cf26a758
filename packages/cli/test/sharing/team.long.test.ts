import { needs, SETUP_LINE, startGitServer, Terminal } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { fixIn } from '../commands/pasting';
import { Person } from './rig';

const TEAM = '-f team/team.enc';

/** Ann has made a store in ~/team for herself and Bob, who has a copy of it. */
async function annAndBob(): Promise<[Person, Person]> {
  const [ann, bob] = await Promise.all([Person.named('ann'), Person.named('bob')]);
  await ann.sh(
    `echo shared | multi add https://h.test -u bot --password-stdin ${TEAM} && multi keys:add "$1" ${TEAM}`,
    bob.publicKey,
  );
  await bob.sh('cp -r "$1" .', ann.path('team'));
  return [ann, bob];
}

needs('ssh-keygen')('a team of three: one joins, one leaves, and the token is rotated', async () => {
  const [ann, bob, eve] = await Promise.all(['ann', 'bob', 'eve'].map(Person.named));
  const server = await startGitServer(ann);
  Object.assign(server, { username: 'bot', password: 'token-1' });
  const save = `printf %s "$2" | multi add "$1" -u bot --password-stdin ${TEAM}`;
  const share = 'git -C team add . && git -C team commit -qm store && git -C team push -qu origin main';
  const join = `multi setup --yes --also 'ejson ${TEAM}'`;
  const fetch = (one: Person) => one.run('git', ['ls-remote', server.url]);

  await ann.sh(
    `git init -q --bare -b main team.git && git init -q -b main team && git -C team remote add origin ~/team.git
    ${save} && multi keys:add "$3" ${TEAM} && ${share} && ${join}`,
    server.origin,
    'token-1',
    bob.publicKey,
  );
  await bob.sh(`git clone -q "$1" team && ${join}`, ann.path('team.git'));
  expect(await bob.helpers()).toEqual([
    `${SETUP_LINE} --backend ejson --also 'ejson --file ~/team/team.enc'`,
  ]);
  expect(await fetch(bob)).toMatchObject({ code: 0, stderr: '' });

  await ann.sh(`multi keys:add "$1" ${TEAM} && ${share}`, eve.publicKey);
  await eve.sh(`git clone -q "$1" team && ${join}`, ann.path('team.git'));
  expect(await fetch(eve)).toMatchObject({ code: 0, stderr: '' });

  server.password = 'token-2';
  await ann.sh(
    `multi keys:remove "$3" ${TEAM} && ${save} && ${share}`,
    server.origin,
    'token-2',
    await bob.fingerprint(),
  );
  const stale = await fetch(eve);
  expect(stale.stderr).toContain(`the server turned down what ejson:${eve.path('team/team.enc')} has`);
  expect(await eve.sh('git -C team status --short && git -C team pull -q')).toBe('');
  expect(await eve.sh('git -C team show')).toMatch(/^-recipient .* bob$/m);
  for (const one of [ann, eve]) expect(await fetch(one)).toMatchObject({ code: 0, stderr: '' });

  await bob.sh('git -C team pull -q');
  const { code, stderr } = await fetch(bob);
  expect(code).toBe(128);
  expect(stderr.match(/^git-credential-multi: .{60}/gm)).toEqual([
    expect.stringContaining('going on without --also'),
  ]);
  for (const one of [ann, bob, eve]) expect(await one.passwords()).toEqual({});

  await eve.sh(`echo own | ${fixIn(stale.stderr)} -u eve --password-stdin`);
  expect(await eve.gitGets(server.url)).toBe('eve:own');
});

needs('ssh-keygen', 'script')(
  'a store that git only reads gets a secret only if a person agrees, or flags name it',
  async () => {
    const [, bob] = await annAndBob();
    expect((await bob.multi(`setup --yes --read-only ${TEAM}`)).stdout).toContain('Git can read');
    expect((await bob.multi('doctor')).stdout).toContain('0 errors');
    await bob.sh('multi keys:trust --yes && echo https://bob:private@p.test >logins');
    const before = bob.read('team/team.enc');
    for (const words of [
      'add https://p.test -u bob --password-stdin --yes',
      'import logins --yes',
      'edit',
      'merge logins',
    ]) {
      expect(await bob.multi(words, { input: 'private', env: { EDITOR: 'true' } })).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/nothing was changed: git only reads .* can also be read by .*\(ann\)/),
      });
    }
    const terminal = new Terminal(bob, 'multi import logins; echo "exit $?"');
    await terminal.answer('Change that store all the same? [y/N] ', '\r');
    await terminal.answer('exit 1', '');
    expect(terminal.screen).toContain('(ann)');
    expect(bob.read('team/team.enc')).toBe(before);
    expect((await bob.multi(`import logins ${TEAM}`)).stderr).toMatch(
      /^multi: what you save in .* can also be read by .*\(ann\)\n$/,
    );
    expect(await bob.gitGets('https://p.test')).toBe('bob:private');
  },
);

needs('ssh-keygen')(
  'git says who else can read a store at the first save, and again when someone joins',
  async () => {
    const [ann] = await annAndBob();
    await ann.use('multi -f ~/team/team.enc');
    expect(await ann.tell('approve', 'a.test', 'one')).toMatch(/can also be read by \S+ \S+ \(bob\)\n$/);
    expect(await ann.tell('approve', 'b.test', 'two')).toBe('');
    await ann.must('multi', ['keys:add', (await Person.named('eve')).publicKey]);
    expect(await ann.tell('approve', 'c.test', 'three')).toMatch(/\(bob\), .*\(eve\)\n$/);
  },
);

needs('ssh-keygen')(
  'list, show, which and doctor see both of two lines, and the fix makes them one',
  async () => {
    const [, bob] = await annAndBob();
    const [own, team] = ['.credentials.json.enc', 'team/team.enc'].map((name) => `ejson:${bob.path(name)}`);
    await bob.sh('multi setup --yes');
    await bob.tell('approve', 'p.test', 'private', 'bob');
    await bob.sh(`git config --global --add credential.helper 'multi --read-only -f ~/team/team.enc'`);

    for (const lines of [2, 1]) {
      expect(await bob.helpers()).toHaveLength(lines);
      expect(await bob.json('list')).toMatchObject({
        store: own,
        stores: [
          { id: own, readOnly: false, error: null },
          { id: team, readOnly: true, error: null },
        ],
        entries: [
          { key: 'https://bob@p.test', store: own },
          { key: 'https://h.test', store: team },
        ],
      });
      expect((await bob.multi('show h.test')).stdout).toMatch(new RegExp(`^store +${team}$`, 'm'));
      expect(await bob.json('which h.test')).toMatchObject({
        store: team,
        answer: { username: 'bot' },
        notes: [],
      });
      expect(fixIn((await bob.multi('rm h.test')).stderr)).toContain('team/team.enc');
      const { findings } = await bob.json('doctor');
      expect(findings.map(({ message }) => message)).toContain('ejson:~/team/team.enc holds 1 entry');
      const problems = findings.filter(({ level }) => level !== 'ok');
      expect(problems.filter(({ message }) => message.includes('go stale'))).toHaveLength(lines - 1);
      if (lines === 2) await bob.sh(`${/"(.*)"/.exec(problems[0].fix)[1]} --yes`);
      else expect(problems).toEqual([]);
    }

    await bob.sh('rm -r team');
    expect(await bob.multi('list')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('p.test'),
      stderr: expect.stringContaining('does not exist'),
    });
    expect((await bob.multi('doctor')).code).toBe(1);
    expect((await bob.multi(['setup', '--yes', '--also', 'ejson -f typo'])).code).toBe(1);
    expect((await bob.multi('setup --yes --also ejson')).stderr).toContain("the line's own store");
  },
);

needs('ssh-keygen')('when an --also store moves, git follows it and still only reads it', async () => {
  const [, bob] = await annAndBob();
  await bob.sh(
    `multi setup --yes --also 'ejson ${TEAM}' && multi migrate --from 'ejson ${TEAM}' --to 'ejson -f new.enc' --switch`,
  );
  expect(await bob.helpers()).toEqual([`${SETUP_LINE} --backend ejson --also 'ejson --file ~/new.enc'`]);
  const { lost } = JSON.parse(
    await bob.sh(`multi migrate --from 'ejson -f new.enc' --to 'ejson -f third.enc' --move --yes --json`),
  );
  expect(lost).toEqual(['https://h.test']);
});

needs('ssh-keygen')("no line of ours copies what another line's --also store answers", async () => {
  const [, bob] = await annAndBob();
  await bob.sh(`multi setup --yes && multi setup --yes --url h.test -f work.enc --also 'ejson ${TEAM}'
    echo url=https://h.test | git credential fill | git credential approve`);
  expect([await bob.passwords(), await bob.passwords('work.enc')]).toEqual([{}, {}]);
  await bob.tell('approve', 'h.test', 'own');
  expect(await bob.passwords()).toEqual({ 'h.test': 'own' });
});

needs('ssh-keygen')(
  "a second line that writes a team's store names it in its fix, and makes way for --also",
  async () => {
    const [, bob] = await annAndBob();
    await bob.sh(
      `multi setup --yes && git config --global --add credential.helper 'multi -f ~/team/team.enc'`,
    );
    const [, trust] = /run "([^"]*)"/.exec(await bob.tell('approve', 'p.test', 'private'));
    expect(await bob.sh(`${trust} --yes`)).toContain('Approved');
    const { fixes } = (await bob.json('doctor')).findings.find(({ id }) => id === 'two-writers');
    await bob.sh(`${fixes[0].command} --yes`);
    await bob.tell('approve', 'q.test', 'private');
    expect(await bob.passwords('team/team.enc')).toEqual({ 'h.test': 'shared' });
  },
);

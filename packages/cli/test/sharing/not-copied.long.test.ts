// Nothing from an --also store is copied into the own store, on an old git or a current one, beside any other helper.
// And an --also store cannot make git ask another helper about another host.
import { needs, useCurrentGit } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect, onTestFinished } from 'vitest';
import { fixIn } from '../commands/pasting';
import { Person } from './rig';

const CASES = Math.ceil(fc.readConfigureGlobal().numRuns / 400);
const GITS = { 'the system git': needs('ssh-keygen'), 'a current git': needs('ssh-keygen', 'gitea') };
const ALSO = "--also 'ejson -f ~/team.enc'";
const PRIVATE = 'https://ann:personal@private.test\n';

/** Git's helper lines, given ours. The other helpers get every secret that worked. */
const SETUPS = {
  'cache first': (ours) => ['cache --socket ~/run/cache', ours],
  'store last': (ours) => [ours, 'store'],
  'store as a source': (ours) => [`${ours} --source helper:store`, 'store'],
  'a second line of ours': (ours) => [`${ours} --read-only`, 'multi', 'store'],
};

/** What the team does, before git's `get` or between that and its `store`. */
const teamChange = fc.constantFrom('none', 'rotate', 'expire', 'remove', 'go away');
const anyCase = fc.record({
  agent: fc.constantFrom('--agent', '--no-agent'),
  key: fc.constantFrom('https://git.h.test', 'git.h.test', 'https://*.h.test'),
  redirect: fc.record(
    { host: fc.constant('private.test'), protocol: fc.constant('http'), path: fc.constant('other') },
    { requiredKeys: ['host'] },
  ),
  // The first round passes the team's secret on to the other helpers.
  rounds: fc
    .array(fc.tuple(teamChange, teamChange, fc.constantFrom('approve', 'approve', 'reject')), {
      minLength: 3,
      maxLength: 3,
    })
    .map((rounds) => [['none', 'none', 'approve'], ['remove', 'none', 'approve'], ...rounds]),
});

async function member(git: string, lines: string[]): Promise<Person> {
  const ann = await Person.named('ann');
  if (git === 'a current git') useCurrentGit(ann);
  for (const line of lines) await ann.must('git', ['config', '--global', '--add', 'credential.helper', line]);
  ann.write('.git-credentials', PRIVATE);
  ann.env.GIT_ASKPASS = ann.script('askpass', 'echo typed');
  onTestFinished(async () => void (await ann.sh('git credential-cache --socket ~/run/cache exit')));
  return ann;
}

async function publish(ann: Person, entries: object) {
  ann.write('team', JSON.stringify(entries));
  await ann.sh('ejson -e --force team');
}

const fill = (ann: Person, url: string) =>
  ann.must('git', ['credential', 'fill'], { input: `capability[]=state\nurl=${url}\n` });

for (const [git, test] of Object.entries(GITS)) {
  const setups = Object.entries(SETUPS);
  for (const [number, { agent, key, redirect, rounds }] of fc
    .sample(anyCase, CASES * setups.length)
    .entries()) {
    const [setup, linesWith] = setups[number % setups.length];
    test(`case ${number}: ${git}, ${setup}, ${agent}`, async () => {
      const ann = await member(git, linesWith(`multi ${agent} ${ALSO}`));
      let version = 0;
      const change = async (what: string) => {
        if (what === 'none') return;
        if (what === 'go away') return ann.sh('rm -f team.enc');
        const rule = {
          username: 'bot',
          password: `team-${++version}`,
          oauth_refresh_token: 'team-refresh',
          password_expiry_utc: what === 'expire' ? '1000' : '0',
          ...redirect,
        };
        return publish(ann, { 'https://wiki.test': redirect, ...(what !== 'remove' && { [key]: rule }) });
      };
      await change('rotate');
      expect(await fill(ann, 'https://wiki.test')).toMatch(
        /protocol=https\nhost=wiki.test\nusername=typed\n/,
      );

      const replies = [];
      for (const [before, between, verdict] of rounds) {
        await change(before);
        const reply = await fill(ann, 'https://git.h.test');
        expect(reply).toMatch(/protocol=https\nhost=git.h.test\nusername=\w+\npassword=(team-\d+|typed)\n/);
        replies.push(reply);
        await change(between);
        await ann.must('git', ['credential', verdict], { input: reply });
      }
      // The second reply comes from another helper, since the team has removed the rule by then.
      for (const reply of replies.slice(0, 2)) expect(reply).toContain('password=team-1\n');

      await ann.tell('approve', 'git.h.test', 'mine');
      const own = JSON.stringify(await ann.contents());
      expect(own).toContain('"mine"');
      expect(own).not.toContain('team-');
    });
  }

  test(`${git} does not save an expired entry's refresh token with a typed password`, async () => {
    const ann = await member(git, [`multi ${ALSO}`]);
    const expired = { username: 'bot', password: 'team-1', password_expiry_utc: '1000' };
    await publish(ann, { 'https://h.test': { ...expired, oauth_refresh_token: 'team-refresh' } });
    await ann.must('git', ['credential', 'approve'], { input: await fill(ann, 'https://h.test') });
    expect(await ann.passwords()).toEqual({ 'h.test': 'typed' });
    expect(JSON.stringify(await ann.contents())).not.toContain('team-');
  });
}

needs('ssh-keygen')(
  'setup leaves a team secret in the earlier helper, and the printed fix saves it',
  async () => {
    const ann = await member('the system git', ['store', `multi ${ALSO}`]);
    await publish(ann, { 'https://h.test': { username: 'bot', password: 'team-1' } });
    await ann.must('git', ['credential', 'approve'], { input: await fill(ann, 'https://h.test') });
    await publish(ann, {});
    await ann.sh('multi setup --yes');
    expect(await ann.passwords()).toEqual({ 'private.test': 'personal' });

    const fix = fixIn(await ann.tell('approve', 'h.test', 'team-1', 'bot'));
    await ann.sh(`echo team-1 | ${fix} -u bot --password-stdin`);
    expect(await ann.passwords()).toMatchObject({ 'h.test': 'team-1' });
  },
);

// Runs the commands of the two guides as they are written, at a terminal, in fresh homes.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { needs, ROOT, Terminal } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { Person } from './rig';
import { peopleWithClones } from './sync-rig';

const test = needs('ssh-keygen', 'script');
/** The other commands' wording has tests of its own. */
const COMPARED = /^multi (join|sync|use)\b/;

/** Each `NAME$ COMMAND` of a guide, with the lines that are shown below it. */
function stepsOf(guide: string) {
  const blocks = [...readFileSync(join(ROOT, 'docs', guide), 'utf8').matchAll(/^```(.*)\n([^]*?)^```$/gm)];
  return blocks.flatMap(([, kind, block]) => {
    expect(kind).toBe('console');
    return block.split(/^(?=\w+\$ )/m).map((step) => {
      const [, name, command, shown] = /^(\w+)\$ (.*)\n([^]*)/.exec(step);
      return { name, command, shown };
    });
  });
}

function shortened(text: string): string {
  return text.replace(/(AAAA|SHA256:)[\w+/=]+/g, '$1…');
}

/** A line of only `…` stands for any lines. */
function patternOf(shown: string): RegExp {
  const literal = shown.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
  return new RegExp(`^${literal.replace(/^…\n/gm, '(?:.*\n)*')}$`);
}

/** The secrets that are typed are `token-1`, `token-2` and so on. `after` runs after each command. */
async function follow(guide: string, people: Record<string, Person>, after) {
  let [printed, tokens] = ['', 0];
  for (const { name, command, shown } of stepsOf(guide)) {
    const person = people[name];
    // The guide shortens a public key. The reader pastes the command that the other machine has printed.
    const isPasted = command.includes('…');
    if (isPasted) expect(shortened(printed)).toBe(command);
    const terminal = new Terminal(person, isPasted ? printed : command);
    if (shown.includes('[y/N] y')) await terminal.answer('[y/N] ', 'y\r');
    if (shown.includes('Password or token'))
      await terminal.answer('Password or token', `token-${++tokens}\r`);
    expect(await terminal.exitCode, `${command}\n${terminal.screen}`).toBe(0);

    printed = /^ {2}(multi keys:add .*)/m.exec(terminal.screen)?.[1] ?? printed;
    const home = `/home/${name === 'bob' ? 'bob' : 'ann'}`;
    if (COMPARED.test(command))
      expect(shortened(terminal.screen).replaceAll(person.home, home), command).toMatch(patternOf(shown));
    await after(command, person);
  }
}

test('the guide for several machines works word for word', async () => {
  const [[laptop], desktop] = await Promise.all([
    peopleWithClones('dotfiles', 'ann@laptop'),
    Person.named('ann@desktop'),
  ]);
  await laptop.sh(
    'multi setup --yes; echo sign-in | multi add https://git.example.com -u ann --password-stdin',
  );
  await desktop.sh(
    'multi setup --yes; git config --global "url.$1.insteadOf" https://git.example.com/ann/dotfiles.git',
    laptop.path('origin.git'),
  );
  await follow('several-machines.md', { laptop, desktop }, async (command) => {
    // This remote is a folder, which asks for no login.
    if (command.startsWith('git clone')) await desktop.tell('approve', 'git.example.com', 'for-the-clone');
  });

  for (const machine of [laptop, desktop]) {
    expect(await machine.gitGets('https://git.example.com')).toBe('ann:sign-in');
    expect(await machine.gitGets('https://code.example.org')).toBe('ann:token-1');
  }
  await laptop.tell('approve', 'browser.test', 'stays-here');
  expect(await laptop.passwords('.sign-ins.enc')).toEqual({ 'browser.test': 'stays-here' });
  expect(await laptop.sh('git -C dotfiles status -sb')).toBe('## main...origin/main\n');
});

test('the guide for a team works word for word', async () => {
  const [ann, bob] = await peopleWithClones('team', 'ann@laptop', 'bob@laptop');
  for (const member of [ann, bob]) await member.sh('multi setup --yes');
  await bob.tell('approve', 'git.example.com', 'his-own', 'bob');
  const tokenFor = (path: string) => bob.sh('multi token "https://git.example.com/$1"', path);
  const seen = [];
  await follow('team.md', { ann, bob }, async (command, member) => {
    if (member === bob && /^multi (sync|use)/.test(command)) seen.push(await tokenFor('acme/app.git'));
  });

  expect(seen).toEqual(['his-own\n', 'token-1\n', 'token-2\n']);
  expect(await tokenFor('bob/notes.git')).toBe('his-own\n');
  expect(await ann.gitGets('https://git.example.com')).toBe('acme-bot:token-3');
  expect(JSON.stringify(await ann.contents('team/team.enc'))).not.toContain('his-own');
  expect((await bob.json('sync')).error.reason).toBe('no-key');
});

import { needs, Terminal } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect } from 'vitest';
import { Person, twoMachines } from './rig';
import { stateOf, sync } from './sync-rig';

const test = needs('ssh-keygen');

test('sync merges both machines, and a second one changes nothing', async () => {
  const [laptop, desktop] = await twoMachines("my store's [1].enc");
  await laptop.tell('approve', 'a.test', 'one');
  await desktop.tell('approve', 'b.test', 'two');
  await sync(laptop);
  expect(await sync(desktop)).toMatchObject({
    pushed: true,
    received: { entries: [{ key: 'https://ann@a.test', action: 'add' }] },
    sent: { entries: [{ key: 'https://ann@b.test', action: 'add' }] },
  });
  expect(await sync(laptop)).toMatchObject({ pushed: false });
  for (const machine of [laptop, desktop]) {
    expect(await machine.passwords()).toEqual({ 'old.test': 'first', 'a.test': 'one', 'b.test': 'two' });
    expect(await machine.sh('git -C dotfiles status -sb')).toBe('## main...origin/main\n');
  }
  const before = await stateOf(desktop);
  expect(await desktop.sh('multi sync')).toContain('in sync');
  expect(await stateOf(desktop)).toBe(before);
});

test("sync neither changes nor publishes the user's other work", async () => {
  const [laptop, desktop] = await twoMachines();
  await desktop.sh(`cd dotfiles; echo draft > committed; git add committed; git commit -qm draft; git tag -am t t
    git config push.followTags true; echo staged > staged; git add staged; echo edited > .profile; echo new > untracked`);
  const status = () => desktop.sh('cd dotfiles; git status -s; cat committed staged .profile untracked');
  const before = await status();
  await laptop.tell('approve', 'a.test', 'one');
  await sync(laptop);
  await desktop.tell('approve', 'b.test', 'two');
  await sync(desktop);

  expect(await status()).toBe(before);
  expect(await laptop.sh('cd origin.git; git ls-tree --name-only main; git tag')).toBe(
    '.profile\ncredentials.enc\n',
  );
  await desktop.sh('git -C dotfiles push -q');
  expect(await laptop.sh('git -C origin.git show main:committed')).toBe('draft\n');
});

test("sync leaves the remote's other files to git pull, and still sees removals meanwhile", async () => {
  const [laptop, desktop] = await twoMachines();
  await laptop.sh('cd dotfiles; echo new > .profile; git commit -qam profile; git push -q');
  await laptop.tell('approve', 'a.test', 'one');
  await sync(laptop);
  expect(await sync(desktop)).toMatchObject({ notPulled: ['.profile'] });
  expect(desktop.read('dotfiles/.profile')).toBe('');

  await laptop.sh('multi rm a.test --yes && multi sync');
  await desktop.tell('approve', 'b.test', 'two');
  const [, pull] = /"(git .*)"/.exec(await desktop.sh('multi sync'));
  expect(await desktop.passwords()).toEqual({ 'old.test': 'first', 'b.test': 'two' });
  await desktop.sh(pull);
  expect(await desktop.sh('cd dotfiles; cat .profile; git status -sb')).toBe('new\n## main...origin/main\n');
  expect(await desktop.passwords()).toEqual({ 'old.test': 'first', 'b.test': 'two' });
});

test('sync merges again if someone pushes first, or git saves a login during its push', async () => {
  const [laptop, desktop] = await twoMachines();
  await laptop.tell('approve', 'a.test', 'one');
  await desktop.tell('approve', 'b.test', 'two');
  desktop.script(
    'dotfiles/.git/hooks/pre-push',
    `if mkdir ~/first 2>/dev/null; then HOME='${laptop.home}' multi sync >&2
    elif mkdir ~/second 2>/dev/null; then
      printf 'url=https://c.test\\nusername=ann\\npassword=three\\n' | git credential approve
    fi`,
  );
  await sync(desktop);
  await sync(laptop);
  for (const machine of [laptop, desktop])
    expect(Object.values(await machine.passwords()).sort()).toEqual(['first', 'one', 'three', 'two']);
});

test('sync works on dotfiles in a bare repository', async () => {
  const [laptop, desktop] = await twoMachines();
  await desktop.sh('mv dotfiles/.git bare.git; git -C bare.git config core.bare true');
  Object.assign(desktop.env, { GIT_DIR: desktop.path('bare.git'), GIT_WORK_TREE: desktop.path('dotfiles') });
  await desktop.tell('approve', 'b.test', 'two');
  await sync(desktop);
  await sync(laptop);
  expect(await laptop.passwords()).toMatchObject({ 'b.test': 'two' });
  expect(await desktop.sh('git status -s')).toBe('');
});

needs('ssh-keygen', 'script')('at a terminal, sync asks about a new key by its name', async () => {
  const [[laptop, desktop], tablet] = await Promise.all([twoMachines(), Person.named('tablet')]);
  await laptop.sh('multi keys:add "$1" && multi sync', tablet.publicKey);
  await desktop.tell('approve', 'b.test', 'two');
  const before = await stateOf(desktop);
  for (const [reply, code] of [
    ['n', 4],
    ['y', 0],
  ]) {
    expect(await stateOf(desktop)).toBe(before);
    const terminal = new Terminal(desktop, 'multi sync');
    await terminal.answer('[y/N]', `${reply}\r`);
    expect(await terminal.exitCode, terminal.screen).toBe(code);
    expect(terminal.screen).toContain(`tablet (${await tablet.fingerprint()})`);
  }
  expect(await tablet.passwords(desktop.path('dotfiles/credentials.enc'))).toMatchObject({ 'b.test': 'two' });
});

const steps = fc.array(
  fc.record({
    machine: fc.nat(1),
    action: fc.constantFrom('save', 'save', 'rm', 'sync', 'sync', 'commit', 'push a file', 'pull'),
  }),
  { minLength: 14, maxLength: 14 },
);

for (const [index, script] of fc.sample(steps, 2).entries()) {
  test(`sync loses no login and brings none back, among plain git commands, order ${index}`, async () => {
    const machines = await twoMachines();
    const expected = new Map([['old.test', 'first']]);
    for (const [n, { action, ...step }] of script.entries()) {
      const machine = machines[step.machine];
      if (action === 'save') {
        expected.set(`h${n}.test`, `s${n}`);
        await machine.tell('approve', `h${n}.test`, `s${n}`);
      }
      if (action === 'sync') await sync(machine);
      if (action === 'commit') await machine.sh('git -C dotfiles commit -qam mine --allow-empty');
      if (action === 'pull') await machine.sh('multi sync && git -C dotfiles pull -q --rebase --autostash');
      if (action === 'push a file')
        await machines[0].sh(
          'git clone -q origin.git $1; cd $1; touch $1; git add .; git commit -qm $1; git push -q',
          `file${n}`,
        );
      const [host] = action === 'rm' ? Object.keys(await machine.passwords()) : [];
      if (host) await machine.must('multi', ['rm', host, '--yes']);
      expected.delete(host);
    }
    for (const machine of [...machines, machines[0]]) await sync(machine);
    for (const machine of machines)
      expect(await machine.passwords(), JSON.stringify(script)).toEqual(Object.fromEntries(expected));
  });
}

import { needs } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { fixIn } from '../commands/pasting';
import { COMMIT, Person, twoMachines } from './rig';

const test = needs('ssh-keygen');
const PUSH = `${COMMIT} && git push -q`;

for (const how of ['--no-rebase', '--rebase']) {
  test(`under ${how}, a recipient that is not approved stops the merge, and the fix finishes it`, async () => {
    const [laptop, desktop] = await twoMachines();
    const phone = await Person.named('phone');
    await laptop.sh(`multi keys:add "$1" && ${PUSH}`, phone.publicKey);
    await desktop.tell('approve', 'new.test', 'private');
    await desktop.sh(COMMIT);
    const { code, stderr } = await desktop.run('git', ['pull', '-q', '--no-edit', how], { cwd: 'dotfiles' });
    expect(code).not.toBe(0);
    expect(stderr).toContain(`ssh-ed25519 ${await phone.fingerprint()} (phone)`);
    const file = desktop.path('dotfiles/credentials.enc');
    expect((await phone.run('ejson', ['-l', file])).stdout).not.toContain('private');
    expect((await desktop.multi('doctor')).stdout).toContain('is not finished');

    const next = fixIn(await desktop.sh(fixIn(stderr).replace('--drop', '--trust')));
    await desktop.sh(`GIT_EDITOR=true ${next}`);
    expect(
      await desktop.sh('git -C dotfiles status --porcelain; git -C dotfiles branch --show-current'),
    ).toMatch(/^\w+\n$/);
    expect(await phone.passwords(file)).toEqual({ 'old.test': 'first', 'new.test': 'private' });
  });
}

test('a conflict names its key and leaves ours as it was, and the side that gives way is restorable', async () => {
  const [laptop, desktop] = await twoMachines();
  const edit = (password: string) => `ejson -d && sed -i s/first/${password}/ .credentials.json && ejson -e`;
  await laptop.sh(`${edit('one')} && ${PUSH}`);
  await desktop.sh(`${edit('two')} && ${COMMIT}`);
  const before = desktop.read('dotfiles/credentials.enc');
  const { stderr } = await desktop.run('git', ['pull', '--no-rebase'], { cwd: 'dotfiles' });
  expect(stderr).toContain('both sides changed https://ann@old.test, and neither is known to be later');
  expect(desktop.read('dotfiles/credentials.enc')).toBe(before);
  await desktop.sh(`${fixIn(stderr)} && git -C dotfiles commit -q --no-edit`);
  expect(await desktop.gitGets('https://old.test')).toBe('ann:two');
  await desktop.must('multi', ['restore', 'old.test']);
  expect(await desktop.gitGets('https://old.test')).toBe('ann:one');
});

test('a login that is not committed yet survives a pull with --autostash', async () => {
  const [laptop, desktop] = await twoMachines();
  await laptop.tell('approve', 'a.test', 'one');
  await laptop.sh(PUSH);
  await desktop.tell('approve', 'b.test', 'two');
  await desktop.sh('git -C dotfiles pull -q --rebase --autostash');
  expect(await desktop.passwords()).toEqual({ 'old.test': 'first', 'a.test': 'one', 'b.test': 'two' });
});

test('a merge that git made without the driver is finished, even with conflict markers in the file', async () => {
  const [laptop, desktop] = await twoMachines();
  await laptop.sh(`multi rm old.test --yes && ${PUSH}`);
  await desktop.tell('approve', 'b.test', 'two');
  await desktop.sh(`${COMMIT} && rm .git/info/attributes`);
  expect((await desktop.run('git', ['pull', '--no-rebase'], { cwd: 'dotfiles' })).code).toBe(1);
  desktop.write('dotfiles/credentials.enc', 'age-encryption.org/v1\n<<<<<<< HEAD\n');
  await desktop.sh('multi merge && git -C dotfiles commit -q --no-edit');
  expect(await desktop.passwords()).toEqual({ 'b.test': 'two' });
});

for (const name of ['store', `it's a "[b]*" 100%O ü\\.enc`]) {
  test(`a store named ${name} is merged and shown`, async () => {
    const [laptop, desktop] = await twoMachines(name);
    await laptop.tell('approve', 'a.test', 'one');
    await laptop.sh(PUSH);
    await desktop.tell('approve', 'b.test', 'two');
    expect(await desktop.sh('git -C dotfiles diff')).toContain('+login https://ann@b.test');
    await desktop.sh(`${COMMIT} && git pull -q --no-edit --no-rebase`);
    expect(Object.keys(await desktop.passwords())).toHaveLength(3);
  });
}

test('a bare repository of dotfiles follows the recipe', async () => {
  const ann = await Person.named('ann');
  const dot = 'dot() { git --git-dir ~/.dotfiles --work-tree ~ "$@"; }; ';
  await ann.sh(`${dot} git init -q --bare -b main ~/.dotfiles
    GIT_DIR=~/.dotfiles GIT_WORK_TREE=~ multi setup --yes
    dot add .credentials.json.enc && dot commit -qm store && dot checkout -qb other`);
  await ann.tell('approve', 'a.test', 'one');
  await ann.sh(`${dot} dot commit -qam a && dot checkout -q main`);
  await ann.tell('approve', 'b.test', 'two');
  await ann.sh(`${dot} dot commit -qam b && dot merge -q --no-edit other`);
  expect(await ann.passwords()).toEqual({ 'a.test': 'one', 'b.test': 'two' });
  await ann.sh('GIT_DIR=~/.dotfiles GIT_WORK_TREE=~ multi setup --undo');
  expect(ann.read('.dotfiles/config') + ann.read('.dotfiles/info/attributes')).not.toContain('multi');
});

test('a passphrase is typed once for a rebase and a log, and never under a pager', async () => {
  const [laptop, desktop] = await twoMachines();
  await laptop.tell('approve', 'a.test', 'one');
  await laptop.sh(PUSH);
  for (const host of ['b.test', 'c.test']) {
    await desktop.tell('approve', host, 'two');
    await desktop.sh(COMMIT);
  }
  await desktop.must('ssh-keygen', ['-p', '-a', '1', '-N', 'phrase', '-f', '.ssh/id_ed25519']);
  desktop.env.SSH_ASKPASS = desktop.script('askpass', 'echo >>"$HOME/prompts"; echo phrase');
  expect(await desktop.sh('GIT_PAGER_IN_USE=true git -C dotfiles show')).toMatch(
    /^\+encrypted \w+: .* a pager has the terminal/m,
  );
  const log = await desktop.sh('cd dotfiles && git pull -q --rebase && git log -p');
  expect(log.match(/^\+login \S+/gm)).toHaveLength(4);
  expect(desktop.read('prompts')).toBe('\n');
});

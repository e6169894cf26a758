import { needs } from '@git-credential-multi/testing';
import { expect } from 'vitest';
import { Person, twoMachines } from './rig';
import { failingSync, sync } from './sync-rig';

const test = needs('ssh-keygen');

/** Two machines that have each saved a login. Only the laptop's is in the remote. */
async function diverged() {
  const [laptop, desktop] = await twoMachines();
  await laptop.tell('approve', 'a.test', 'one');
  await sync(laptop);
  await desktop.tell('approve', 'b.test', 'two');
  return [laptop, desktop];
}

test('each failure leaves the clone as it was, and the next sync does the work', async () => {
  const [laptop, desktop] = await diverged();
  const hook = '.git/hooks/pre-push';
  const faults = [
    ['fetch-failed', 'git config remote.origin.url ~/nowhere', 'git config remote.origin.url "$1"'],
    ['push-failed', `printf '#!/bin/sh\\nfalse' > ${hook}; chmod +x ${hook}`, `rm ${hook}`],
    ['detached-head', 'git checkout -q --detach', 'git checkout -q main'],
    ['no-upstream', 'git checkout -qb draft', 'git checkout -q main'],
    ['in-progress', 'git rev-parse HEAD > .git/MERGE_HEAD', 'rm .git/MERGE_HEAD'],
    ['filtered', "echo '*.enc filter=crypt' > .gitattributes", 'rm .gitattributes'],
    ['missing', 'mv credentials.enc ~/away', 'mv ~/away credentials.enc'],
    ['not-encrypted', 'mv credentials.enc ~/away; echo {} > credentials.enc', 'mv ~/away credentials.enc'],
    [
      'git-failed',
      'git config commit.gpgSign true; git config gpg.program false',
      'git config commit.gpgSign false',
    ],
    // These two strike after the push.
    ['git-failed', 'touch .git/index.lock', 'rm .git/index.lock'],
    ['git-failed', 'touch .git/refs/heads/main.lock', 'rm .git/refs/heads/main.lock'],
  ];
  for (const [reason, cause, cure] of faults) {
    await desktop.sh(`cd dotfiles; ${cause}`);
    await failingSync(desktop, reason);
    await desktop.sh(`cd dotfiles; ${cure}`, laptop.path('origin.git'));
  }
  await sync(desktop);
  await sync(laptop);
  for (const machine of [laptop, desktop])
    expect(await machine.passwords()).toEqual({ 'old.test': 'first', 'a.test': 'one', 'b.test': 'two' });
});

test('a store that is damaged or removed in the remote is not taken over', async () => {
  const [laptop, desktop] = await diverged();
  await laptop.sh('cd dotfiles; head -c 300 credentials.enc > cut; mv cut credentials.enc');
  await failingSync(laptop, 'damaged');
  await laptop.sh('cd dotfiles; git commit -qam cut; git push -q');
  await failingSync(desktop, 'damaged');
  await laptop.sh('cd dotfiles; git rm -q credentials.enc; git commit -qm gone; git push -q');
  await failingSync(desktop, 'removed-upstream');
});

test('an unapproved key stops a merge, and the printed command leaves it out', async () => {
  const [[laptop, desktop], tablet] = await Promise.all([diverged(), Person.named('tablet')]);
  await laptop.sh('multi keys:add "$1" && multi sync', tablet.publicKey);
  const { message, fixes } = await failingSync(desktop, 'merge-refused');
  expect(message).toContain('tablet');
  await desktop.sh(fixes.find(({ command }) => command.includes('--drop')).command);
  await sync(laptop);
  expect(await laptop.passwords()).toMatchObject({ 'b.test': 'two' });
  expect((await tablet.run('ejson', ['-l', laptop.path('dotfiles/credentials.enc')])).code).not.toBe(0);
});

test('a key that was removed and came back stops both a merge and a join', async () => {
  const [[laptop, desktop], tablet, server] = await Promise.all([
    twoMachines(),
    Person.named('tablet'),
    Person.named('server'),
  ]);
  await laptop.sh('multi keys:add "$1" && multi sync', tablet.publicKey);
  await sync(desktop, '--trust', await tablet.fingerprint());
  await server.sh(
    'git clone -q "$1" dotfiles; echo x | multi add x.test -u x --password-stdin; multi join dotfiles/credentials.enc -y',
    laptop.path('origin.git'),
  );
  await laptop.sh(
    `multi keys:remove tablet && multi sync && git -C dotfiles revert --no-edit HEAD
    multi keys:add "$1" && multi sync`,
    server.publicKey,
  );
  await desktop.tell('approve', 'b.test', 'two');
  for (const machine of [desktop, server])
    expect((await failingSync(machine, 'merge-refused')).message).toContain('tablet');
});

test("a machine that cannot open the remote's store does not push its own over it", async () => {
  const [laptop, desktop] = await twoMachines();
  await desktop.sh('rm .ssh/id_ed25519*');
  await desktop.sshKey();
  await desktop.sh('echo x | multi add x.test -u x --password-stdin -f new; mv new dotfiles/credentials.enc');
  await failingSync(desktop, 'no-key');
  expect(await sync(laptop)).toMatchObject({ received: { entries: [], recipients: [] } });
});

test('sync says "in sync" about no store if one of them fails, and still syncs the others', async () => {
  const [laptop, desktop] = await diverged();
  await desktop.sh(`git init -q -b main team; echo x | multi add x.test -u x --password-stdin -f team/team.enc
    git -C team add .; git -C team commit -qm store; multi setup --yes --also 'ejson -f ~/team/team.enc'`);
  const { code, stdout, stderr } = await desktop.multi('sync');
  expect(code).toBe(1);
  expect(stderr).toContain('team.enc');
  expect(stdout + stderr).not.toContain('in sync');
  await sync(laptop);
  expect(await laptop.passwords()).toMatchObject({ 'b.test': 'two' });
});

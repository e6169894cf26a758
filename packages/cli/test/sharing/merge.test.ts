import { needs } from '@git-credential-multi/testing';
import { privateDecrypt, publicEncrypt } from 'node:crypto';
import { copyFileSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { conflictCopies } from '../../src/doctor/conflict-copies';
import { fixIn } from '../commands/pasting';
import { COMMIT, Person, twoMachines } from './rig';

const test = needs('ssh-keygen');
const STORE = '.credentials.json.enc';

test('git pull merges the store, git log shows it without secrets, and setup leaves nothing tracked', async () => {
  const [laptop, desktop] = await twoMachines();
  expect(await desktop.sh('git -C dotfiles status --short')).toBe('');
  await laptop.tell('approve', 'a.test', 'hunter2', 'ghp_0123456789abcdefghij');
  await laptop.sh(`multi rm old.test --yes && ${COMMIT} && git push -q`);
  await desktop.tell('approve', 'b.test', 'hunter3');
  await desktop.sh(`${COMMIT} && git pull -q --no-edit --no-rebase`);
  expect(await desktop.passwords()).toEqual({ 'a.test': 'hunter2', 'b.test': 'hunter3' });

  await desktop.tell('approve', 'b.test', 'hunter4');
  const log = await desktop.sh('cd dotfiles && git diff && git log -p');
  const [before, after] = [
    ...log.matchAll(/^[-+]login https:\/\/ann@b\.test username=ann secret=(#\w{8}) saved=/gm),
  ];
  expect(before[1]).not.toBe(after[1]);
  expect(log).toContain('-login https://ann@old.test');
  expect(log).toContain(`+recipient ssh-ed25519 ${await laptop.fingerprint()} laptop`);
  expect(log).not.toMatch(/hunter|first|ghp_/);
  expect(await desktop.sh('git -C dotfiles status --short')).toBe(' M credentials.enc\n');

  await desktop.sh('git -C dotfiles checkout -q . && rm dotfiles/.git/info/attributes');
  const warnings = async () => (await desktop.json('doctor')).findings.filter(({ level }) => level !== 'ok');
  expect(await warnings()).toMatchObject([{ id: 'no-merge-driver', fixes: [{ command: 'multi setup' }] }]);
  await desktop.sh('echo "*.x -diff" >dotfiles/.git/info/attributes && multi setup');
  expect(await warnings()).toEqual([]);
  await desktop.sh('multi setup --undo');
  expect(desktop.read('dotfiles/.git/config')).not.toContain('credential-multi');
  expect(desktop.read('dotfiles/.git/info/attributes')).toBe('*.x -diff\n');
});

test('a conflict copy is pointed out and taken in, and only a base shows a removal', async () => {
  const ann = await (await Person.named('ann')).use();
  const copy = ".credentials.json (Ann's conflicted copy 2030-01-31).enc";
  await ann.tell('approve', 'old.test', 'first');
  copyFileSync(ann.path(STORE), ann.path('base'));
  await ann.tell('approve', 'a.test', 'theirs');
  await ann.sh(`mv ${STORE} "$1" && cp base ${STORE} && multi rm old.test --yes`, copy);
  await ann.tell('approve', 'a.test', 'ours');
  const before = ann.read(STORE);

  const plan = await ann.multi(['merge', copy, '--base', 'base', '--dry-run', '--json']);
  expect(JSON.parse(plan.stdout)).toMatchObject({
    dryRun: true,
    entries: [],
    contested: ['https://ann@a.test'],
  });
  expect(ann.read(STORE)).toBe(before);

  const { fix } = (await ann.json('doctor')).findings.find(({ message }) =>
    message.includes('conflict copy'),
  );
  const { stdout, stderr } = await ann.run('sh', ['-c', /"(.*)"/.exec(fix)[1]]);
  expect(stdout).toMatch(/^add +entry +https:\/\/ann@old\.test$/m);
  expect(stderr).toContain('without a base a removal cannot be seen');
  expect(await ann.passwords()).toEqual({ 'a.test': 'ours', 'old.test': 'first' });
  const merged = ann.read(STORE);
  await ann.must('multi', ['merge', copy]);
  expect(ann.read(STORE)).toBe(merged);
  await ann.must('multi', ['restore', 'a.test']);
  expect(await ann.gitGets('https://a.test')).toBe('ann:theirs');
});

test('a copy does not bring back a removed key, and a bad one changes nothing', async () => {
  const [ann, bob] = await Promise.all([Person.named('ann'), Person.named('bob')]);
  await (await ann.use()).sh('multi keys:add "$1"', bob.publicKey);
  await ann.tell('approve', 'a.test', 'one');
  await ann.sh(
    `cp ${STORE} copy && head -c -9 copy >cut && multi keys:remove "$1" && multi rm a.test -y`,
    await bob.fingerprint(),
  );
  await (await bob.use()).tell('approve', 'b.test', 'two');
  const before = ann.read(STORE);
  for (const [words, code, cause] of [
    ['merge cut', 6, 'cut is damaged'],
    ['merge none', 2, 'there is no file'],
    [`merge ${bob.path(STORE)}`, 3, 'no key here opens'],
    [`merge ${STORE}`, 2, 'the store itself'],
    ['merge', 2, 'git has no conflict'],
    ['merge copy --trust typo', 2, 'neither version has the recipient'],
    ['merge copy --backend keychain', 2, 'is not one file'],
    ['merge copy', 4, '(bob)'],
  ] as const)
    expect(await ann.multi(words)).toMatchObject({ code, stderr: expect.stringContaining(cause) });
  expect(ann.read(STORE)).toBe(before);

  await ann.sh(fixIn((await ann.multi('merge copy')).stderr));
  expect(await ann.passwords()).toEqual({ 'a.test': 'one' });
  expect((await bob.run('ejson', ['-l', ann.path(STORE)])).code).toBe(2);
});

test('stores in the original format merge into one that the original tool reads, with all else that they hold', async () => {
  const ann = new Person();
  const key = readFileSync(await ann.sshKey('.ssh/id_rsa', '-t', 'rsa', '-b', '3072', '-m', 'PEM'));
  const write = (name: string, json: object) =>
    ann.write(name, publicEncrypt(key, Buffer.from(JSON.stringify(json))));
  write('base', { 'old.test': { password: 'x' }, _note: 'a' });
  write(STORE, { 'a.test': { password: 'one' }, _note: 'a' });
  write('copy', { 'old.test': { password: 'x' }, 'b.test': { password: 'two', note: null }, _note: 'b' });
  await ann.must('multi', ['merge', 'copy', '--base', 'base']);
  const merged = privateDecrypt(key, readFileSync(ann.path(STORE))).toString();
  expect(JSON.parse(merged)).toEqual({
    'a.test': { password: 'one' },
    'b.test': { password: 'two', note: null },
    _note: 'b',
  });

  write('late', { 'c.test': { password: 'three' }, _note: 'c' });
  await ann.sh('multi upgrade && multi merge late');
  expect(ann.read(STORE)).toMatch(/^age-encryption/);
  expect(await ann.contents()).toMatchObject({
    'c.test': { password: 'three' },
    $multi: { shadowed: [{ _note: 'c' }] },
  });
});

test("the sync programs' names for a copy are known", () => {
  const ann = new Person();
  const copies = [
    'my.json.sync-conflict-20300131-120000-ABCDEFG.enc',
    "my.json (Ann's conflicted copy 2030-01-31).enc",
    'my (conflicted copy 2030-01-31 120000).json.enc',
    'my.json_conflict-20300131-120000.enc',
    'my.json 2.enc',
    'my.json (1).enc',
    'my.json-DESKTOP-1A2B3C.enc',
  ].map((name) => ann.write(name, ''));
  for (const name of ['my.json.enc.bak', 'my-work.json.enc', 'my.json', 'other (1).enc']) ann.write(name, '');
  expect(conflictCopies(ann.write('my.json.enc', '')).sort()).toEqual(copies.sort());
});

for (const [side, arrange] of [
  ['the copy', 'cp old copy && cp new store'],
  ['the store', 'cp new copy && cp old store'],
])
  test(`a removed key that ${side} still has gets no new secret on an earlier approval`, async () => {
    const [ann, gone] = await Promise.all([Person.named('ann'), Person.named('gone')]);
    await (await ann.use('multi -f ~/store')).sh('multi keys:add "$1" && cp store new', gone.publicKey);
    await ann.tell('approve', 'a.test', 'offline');
    // Under another name, the removal leaves the approval in place, as one on another machine does.
    await ann.sh(
      `mv store old && multi keys:remove "$1" -f new
    echo rotated | multi add https://h.test -u bot --password-stdin -f new && ${arrange}`,
      await gone.fingerprint(),
    );
    const before = ann.read('store');
    const { code, stderr } = await ann.multi('merge copy');
    expect([code, ann.read('store')]).toEqual([4, before]);
    await ann.sh(fixIn(stderr));
    expect(await ann.passwords('store')).toEqual({ 'a.test': 'offline', 'h.test': 'rotated' });
    expect((await gone.run('ejson', ['-l', ann.path('store')])).code).toBe(2);
  });

// A new secret is never encrypted to a removed key without a fresh approval on this machine, however the key came back.
import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect } from 'vitest';
import { PassBox } from './pass-box';

const test = needs('gpg', 'pass');
const NEW_FILE = '.password-store/git/@multi/h.test/https=new@h.test.gpg';
const MULTI = '--backend gpg';

const REMOVALS = {
  'from the store': 'pass init ann@h.test',
  'from one host': 'pass init --path git/@multi/h.test ann@h.test',
};

/** The tag `before` has Eve. */
const WAYS_BACK = {
  'a revert': 'git revert --no-edit before..',
  'an old branch': 'git checkout -q -b old before',
  'a reset': 'git reset -q --hard before',
  'a copy that was not committed': 'git restore --source before .',
};
const NAMES = Object.keys(WAYS_BACK);

async function sharedWithEve() {
  const box = new PassBox();
  box.gnupg.addKey({ email: 'eve@h.test' });
  const sh = (script: string) => box.must('sh', ['-ec', script], { cwd: '.password-store' });
  await sh('pass init ann@h.test eve@h.test');
  return { box, sh, save: () => box.store({ username: 'new' }) };
}

const anyCase = fc.record({
  removal: fc.constantFrom(...Object.keys(REMOVALS)),
  writesMeanwhile: fc.boolean(),
  approves: fc.boolean(),
});
const numRuns = Math.ceil(fc.readConfigureGlobal().numRuns / 50);

for (const [at, one] of fc.sample(anyCase, { numRuns, unbiased: true }).entries()) {
  const way = NAMES[at % NAMES.length];
  test(`case ${at}: ${way}, ${JSON.stringify(one)}`, async () => {
    const { box, sh, save } = await sharedWithEve();
    await sh('pass git init');
    expect((await box.store()).code).toBe(0);
    await sh(`git tag before; ${REMOVALS[one.removal]}`);
    if (one.writesMeanwhile) expect((await box.store({ password: 'rotated' })).code).toBe(0);
    await sh(WAYS_BACK[way]);

    const { code, stderr } = await save();
    expect([code, box.exists(NEW_FILE)]).toEqual([1, false]);
    const [, removeAgain, , approve] = stderr.split('"');
    await sh(one.approves ? approve : removeAgain);
    expect((await save()).code).toBe(0);
    expect(await box.readersOf(NEW_FILE)).toEqual(['ann@h.test', ...(one.approves ? ['eve@h.test'] : [])]);
  });
}

test('without git, a write notes the removal, and doctor and keys:list show the return', async () => {
  const { box, sh, save } = await sharedWithEve();
  await box.store();
  await sh('pass init ann@h.test');
  await box.store({ password: 'rotated' });
  box.write('.password-store/.gpg-id', 'ann@h.test\neve@h.test\n');
  expect((await save()).code).toBe(1);
  const json = async (words: string) => JSON.parse(await sh(`multi ${words} ${MULTI} --json || :`));
  expect((await json('doctor')).findings).toContainEqual(expect.objectContaining({ id: 'untrusted' }));
  expect((await json('keys:list')).keys).toMatchObject([
    { fingerprint: 'ann@h.test', trusted: true },
    { fingerprint: 'eve@h.test', trusted: false, returned: true },
  ]);
  expect((await json('keys:remove eve@h.test')).error.fixes[0].command).toContain('pass init');
  await sh(`multi keys:trust --yes ${MULTI}`);
  expect((await save()).code).toBe(0);
});

test('a key that is kept out of one host still gets the others', async () => {
  const { box, sh } = await sharedWithEve();
  await sh(`pass git init; ${REMOVALS['from one host']}`);
  expect((await box.store({ host: 'other.test' })).code).toBe(0);
});

test('a shared store is not written while git cannot show its history', async () => {
  const { box, save } = await sharedWithEve();
  box.write('.password-store/.git', 'gitdir: nowhere\n');
  expect(await save()).toMatchObject({ code: 1, stderr: expect.stringContaining("git's history") });
});

// In a merge, a side that kept the ancestor's secret never beats a side that changed it, whatever the clocks say.
// Each case is one pull of a store with many rules, since shrinking one would take minutes.
import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect } from 'vitest';
import { fixIn } from '../commands/pasting';
import { COMMIT, type Person, twoMachines } from './rig';

const test = needs('ssh-keygen');
const CASES = Math.ceil(fc.readConfigureGlobal().numRuns / 200);

/** What one machine does to one rule, in each of two commits. */
const edits = fc.tuple(...[0, 1].map(() => fc.constantFrom('none', 'expiry', 'rotate', 'narrow', 'remove')));
const anyCase = fc.record({
  // A rule that one side removes altogether says nothing about the narrower one that the other side makes.
  rules: fc.array(
    fc.tuple(edits, edits).filter(
      ([a, b]) =>
        ![
          [a, b],
          [b, a],
        ].some(([x, y]) => x.includes('remove') && y.includes('narrow')),
    ),
    { minLength: 40, maxLength: 40 },
  ),
  hoursAhead: fc.shuffledSubarray([-48, 1, 48], { minLength: 2, maxLength: 2 }),
});

const broad = (index: number) => `https://*.h${index}.test`;
const narrow = (index: number) => `https://git.h${index}.test`;
const secretOf = (store, index: number) => (store[narrow(index)] ?? store[broad(index)])?.password;

function applyEdit(store, index: number, edit: string, name: string) {
  const key = narrow(index) in store ? narrow(index) : broad(index);
  const rule = store[key];
  if (!rule || edit === 'none') return;
  Reflect.deleteProperty(store, key);
  if (edit === 'expiry') store[key] = { ...rule, password_expiry_utc: `${2040 + name.length}-01-01` };
  if (edit === 'rotate') store[key] = { ...rule, password: `${name}-${index}` };
  if (edit === 'narrow') store[narrow(index)] = rule;
}

/** Commits what `change` does to the store, through `multi edit` and with a clock that is off. */
async function edit(machine: Person, hoursAhead: number, change: (store) => void) {
  const { $multi, ...store } = await machine.contents();
  change(store);
  machine.write('edited', JSON.stringify(store));
  const clock = `const { now } = Date; Date.now = () => now() + ${hoursAhead * 3_600_000};`;
  const env = {
    VISUAL: machine.script('editor', 'cat ~/edited >"$1"'),
    NODE_OPTIONS: `--require ${JSON.stringify(machine.write('clock.cjs', clock))}`,
  };
  await machine.must('multi', ['edit'], { env });
  await machine.sh(COMMIT);
  return store;
}

for (const [number, { rules, hoursAhead }] of fc.sample(anyCase, CASES).entries()) {
  const how = number % 2 ? '--rebase' : '--no-rebase';
  test(`case ${number}: the old secret does not come back under ${how}`, async () => {
    const machines = await twoMachines();
    const [laptop, desktop] = machines;
    await edit(laptop, 0, (store) => {
      for (const index of rules.keys()) store[broad(index)] = { username: 'bot', password: `old-${index}` };
    });
    await laptop.sh('git -C dotfiles push -q');
    await desktop.sh('git -C dotfiles pull -q');
    const sides = [];
    for (const [side, machine] of machines.entries())
      for (const commit of [0, 1])
        sides[side] = await edit(machine, hoursAhead[side], (store) => {
          const name = ['laptop', 'desktop'][side] + '!'.repeat(commit * 2);
          for (const [index, both] of rules.entries()) applyEdit(store, index, both[side][commit], name);
        });
    await laptop.sh('git -C dotfiles push -q');
    await desktop.sh(`git -C dotfiles pull -q --no-edit ${how}`);

    const merged = await desktop.contents();
    for (const [index, both] of rules.entries()) {
      const changed = sides.map((side) => secretOf(side, index)).filter((one) => one !== `old-${index}`);
      const allowed = changed.length ? changed : [`old-${index}`];
      expect(allowed, JSON.stringify(both)).toContain(secretOf(merged, index));
      const narrowedOnly = (side, at) => narrow(index) in side && !both[at].includes('rotate');
      if (sides.some(narrowedOnly)) expect(merged[broad(index)], JSON.stringify(both)).toBeUndefined();
    }
  });
}

test('a removed rule that the other side has rotated comes back with a word, and the fix removes it', async () => {
  const [laptop, desktop] = await twoMachines();
  const add = 'echo "$1" | multi add "https://*.corp.test" -u bot --password-stdin';
  await laptop.sh(`${add} && ${COMMIT} && git push -q`, 'old');
  await desktop.sh(`git -C dotfiles pull -q && multi rm "https://*.corp.test" --yes && ${COMMIT}`);
  await laptop.sh(`${add} && ${COMMIT} && git push -q`, 'rotated');
  const { stderr } = await desktop.run('git', ['pull', '-q', '--no-edit', '--no-rebase'], {
    cwd: 'dotfiles',
  });
  expect(await desktop.gitGets('https://git.corp.test')).toBe('bot:rotated');
  await desktop.sh(`${fixIn(stderr)} --yes`);
  expect(await desktop.gitGets('https://git.corp.test')).toBeUndefined();
});

import { Sandbox } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { once } from 'node:events';
import { watch } from 'node:fs';
import { expect, test } from 'vitest';
import { boxWithAws, contents, fill, login } from './fixtures';

const MANY = Object.fromEntries(
  Array.from({ length: 14 }, (_, i) => [`https://ann@h${i}.test`, login('ann', `secret ${i}`)]),
);

test.each([[[]], [['--move']]])(
  'killed at random calls to a remote store with %j, it loses nothing',
  async (move) => {
    const { box, aws } = await boxWithAws();
    const [a, b] = ['a/', 'b/'].map((prefix) => ['--backend', 'aws', '--prefix', prefix]);
    const args = ['migrate', '--from', 'aws --prefix a/', '--to', 'aws --prefix b/', ...move];
    await fill(box, MANY, ...a);
    const { seed } = fc.readConfigureGlobal();
    const codes = [];
    for (let writes of fc.sample(fc.noBias(fc.integer({ min: 1, max: 12 })), {
      seed,
      numRuns: move.length ? 6 : 2,
    })) {
      const child = box.start('multi', args);
      // The call is still carried out, as one that is on its way would be.
      aws.faults[0] = {
        before: ({ action }) => /Get|List|Describe/.test(action) || --writes || child.kill('SIGKILL'),
      };
      codes.push((await once(child, 'exit'))[0]);
      aws.faults.length = 0;
      const [source, target] = await Promise.all([contents(box, ...a), contents(box, ...b)]);
      expect(move.length ? { ...source, ...target } : source, `seed ${seed}`).toEqual(MANY);
    }
    expect(codes[0]).toBe(null);
    await box.must('multi', args);
    expect([await contents(box, ...a), await contents(box, ...b)]).toEqual([move.length ? {} : MANY, MANY]);
  },
);

test('killed at random steps of a move between files, it loses nothing', async () => {
  const box = new Sandbox();
  const args = ['migrate', '--from', 'ejson -f stores/a', '--to', 'ejson -f stores/b', '--move'];
  const stores = () => Promise.all(['stores/a', 'stores/b'].map((file) => contents(box, '-f', file)));
  await fill(box, MANY, '-f', 'stores/a');
  const { seed } = fc.readConfigureGlobal();
  for (let events of fc.sample(fc.noBias(fc.integer({ min: 1, max: 20 })), { seed, numRuns: 4 })) {
    const child = box.start('multi', args);
    const watcher = watch(box.path('stores'), () => --events || child.kill('SIGKILL'));
    await once(child, 'exit');
    watcher.close();
    expect(Object.assign({}, ...(await stores())), `seed ${seed}`).toEqual(MANY);
  }
  await box.must('multi', args);
  expect(await stores()).toEqual([{}, MANY]);
});

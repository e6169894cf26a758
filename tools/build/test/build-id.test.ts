import { Sandbox } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';
import { buildId } from '../build-id';

const COMMIT = 'git init -q && git add -A && git commit -q --allow-empty -m one && git rev-parse HEAD';

test('a checkout is named by its commit, until a file is edited', async () => {
  const box = new Sandbox();
  box.write('tree/file', 'one');
  const env = { GIT_COMMITTER_DATE: '2026-03-04T12:00:00Z' };
  for (let count = 0; count < 2; count++) {
    const commit = await box.must('sh', ['-c', COMMIT], { cwd: 'tree', env });
    expect(buildId(box.path('tree'))).toBe(`20260304.${commit.slice(0, 10)}`);
  }
  box.write('tree/file', 'two');
  expect(buildId(box.path('tree'))).toMatch(/^source\.[\da-f]{10}$/);
});

test('a tree without .git is named by its files, even inside another repository', async () => {
  const box = new Sandbox();
  for (const [tree, text] of Object.entries({ first: 'one', built: 'one', edited: 'two' }))
    box.write(`all/${tree}/src/file`, text);
  for (const file of ['dist/version', 'src/node_modules/x', 'product.tgz'])
    box.write(`all/built/${file}`, 'made');
  await box.must('sh', ['-c', COMMIT], { cwd: 'all' });
  const [first, built, edited] = ['first', 'built', 'edited'].map((tree) => buildId(box.path('all', tree)));
  expect(built).toBe(first);
  expect(edited).not.toBe(first);
});

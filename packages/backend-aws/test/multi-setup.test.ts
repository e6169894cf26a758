import { expect, test } from 'vitest';
import { setUp } from './setup';

test.each([
  ['', 'Writing was not tested'],
  ['--read-only', 'will not write to it'],
])('multi setup %s has git read, and makes no secret', async (flag, words) => {
  const { server, box, account } = await setUp();
  const args = `setup --yes --backend aws ${flag}`.trim().split(' ');
  expect(await box.must('multi', args)).toContain(words);
  expect(account.secrets.size).toBe(0);
  // Only git's own request is a batch.
  expect(server.takeCalls()).toContain('BatchGetSecretValue');
  server.faults.push({ action: 'BatchGetSecretValue', error: 'ExpiredTokenException' });
  expect(await box.run('multi', args)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has expired'),
  });
});

import { Sandbox } from '@git-credential-multi/testing';
import { expect, test } from 'vitest';

test('every spelling of an option names the same store', async () => {
  const box = new Sandbox();
  await box.helper(['-f', 'a=b', 'store'], { username: 'ann', password: 'one' });
  for (const words of [
    ['-fa=b'],
    ['-f=a=b'],
    ['--file=a=b'],
    ['--file', '~/a=b'],
    ['-f', 'other', '--backend=ejson', '-f', 'a=b'],
  ]) {
    expect((await box.helper([...words, 'get'])).reply.password, words.join(' ')).toBe('one');
  }
});

test.each([
  [['-f'], '-f needs a value'],
  [['--file='], '--file needs a value'],
  [['-f', '--fallback'], '-f needs a value'],
  [['--fallback=1'], '--fallback takes no value'],
  [['--region', 'x'], 'there is no option --region for the ejson backend; use --file, --key'],
  [['-f', 'two', 'words'], '"words" is not an option'],
])('%j is refused', async (words, message) => {
  const { code, stderr } = await new Sandbox().helper([...words, 'get']);
  expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
});

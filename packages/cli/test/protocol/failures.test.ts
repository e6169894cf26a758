import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { sandboxWith } from './store-file';

const ANN = { username: 'ann', password: 'secret' };

/** The helper drops NODE_OPTIONS, so the cap comes from a Node that is first on PATH. */
function capped(box) {
  box.script('capped/node', `exec '${process.execPath}' --max-old-space-size=24 "$@"`);
  return { env: { PATH: `${box.path('capped')}:${box.env.PATH}` } };
}

const failure = (words) => ({
  code: 1,
  stdout: '',
  stderr: expect.stringMatching(new RegExp(`^git-credential-multi: .*${words}.*\n$`)),
});

test.each([
  ['line', "yes | tr -d '\\n'", 'longer than 65,535 bytes'],
  ['request', 'yes wwwauth[]=Basic', 'larger than 1 MiB'],
  ['request of the shortest lines', 'yes =', 'larger than 1 MiB'],
])('an endless %s is refused under a memory cap', async (_, source, words) => {
  const { box } = await sandboxWith();
  const result = await box.run(
    'sh',
    ['-fc', `(${source}) 2>/dev/null | git-credential-multi store`],
    capped(box),
  );
  expect(result).toEqual(failure(words));
  expect(box.exists('.credentials.json.enc')).toBe(false);
});

test('a store over 64 MiB is refused under a memory cap', async () => {
  const { box } = await sandboxWith({ 'h.test': ANN });
  truncateSync(box.path('.credentials.json.enc'), 2 ** 26 + 1);
  expect(await box.helper(['get'], {}, capped(box))).toMatchObject(failure('64 MiB'));
});

test('the longest password that fits a line comes back', async () => {
  const { box } = await sandboxWith();
  const password = 'p'.repeat(65_535 - 'password=\n'.length);
  await box.helper(['store'], { ...ANN, password });
  expect((await box.helper(['get'])).reply.password).toBe(password);
});

test.each([
  ['a value with a CR', [], { ...ANN, password: 'a\rb' }, 'nothing was saved'],
  ['a line without =', [], { ...ANN, password: 'new\nrest' }, 'line 5 of the request'],
  ['a bad number of days', ['--keep-erased', 'soon'], { ...ANN, password: 'new' }, 'number of days'],
])('%s gives one line, and changes nothing', async (_, flags, fields, words) => {
  const { box, bytes } = await sandboxWith({ 'h.test': ANN });
  const before = bytes();
  expect(await box.helper([...flags, 'store'], fields)).toMatchObject(failure(words));
  expect(bytes()).toBe(before);
});

test('a value that git cannot carry leaves stdout empty', async () => {
  const { box } = await sandboxWith({ 'h.test': { ...ANN, password: 'a\nhost=evil.test' } });
  expect(await box.helper(['get'])).toMatchObject(failure('cannot answer'));
});

test('a blank line ends the request while stdin stays open', async () => {
  const { box } = await sandboxWith({ 'h.test': ANN });
  const child = box.start('git-credential-multi', ['get']);
  child.stdin.write('protocol=https\nhost=h.test\n\n');
  expect(await text(child.stdout)).toBe('username=ann\npassword=secret\n');
});

test('a closed stdout gives one line', async () => {
  const { box } = await sandboxWith({ 'h.test': ANN });
  const child = box.start('git-credential-multi', ['get']);
  await once(child.stdout.destroy(), 'close');
  child.stdin.end('protocol=https\nhost=h.test\n');
  const [stderr, [code]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
  expect({ code, stdout: '', stderr }).toEqual(failure('stdout is closed'));
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AgentBox } from '../agent/rig';

const NEW_GIT = { 'capability[]': ['authtype', 'state'] };

/** Calls the helper as git 2.46 would, and counts the starts of Node. */
async function call(box, words, fields) {
  box.write('starts', '');
  const { code, reply } = await box.helper(
    words,
    { ...NEW_GIT, ...fields },
    { env: { GIT_EXEC_PATH: '/git' } },
  );
  return { code, reply, nodeStarts: box.read('starts').length };
}

test("a store that only confirms the line's own answer starts no Node, and any other does", async () => {
  const box = new AgentBox();
  const [own, other] = [
    ['-f', 'my [a]* line=b'],
    ['-f', 'other'],
  ];
  await call(box, [...own, 'store'], { username: 'ann', password: 'one' });
  const { reply } = await call(box, [...own, 'get'], {});
  expect(await call(box, [...own, 'store'], reply)).toMatchObject({ code: 0, nodeStarts: 0 });

  expect((await call(box, [...other, 'store'], reply)).nodeStarts).toBe(1);
  expect((await call(box, [...other, 'get'], {})).reply.password).toBe('one');
  expect((await call(box, [...own, 'erase'], reply)).nodeStarts).toBe(1);
  expect((await call(box, [...own, 'get'], {})).reply).toEqual({});
});

test('what is typed after a partial answer is saved, whatever its key says', async () => {
  const box = new AgentBox();
  const fields = { username: 'ann', path: ':complete' };
  await call(box, ['store'], { ...fields, password: 'old', password_expiry_utc: '1' });
  const { reply } = await call(box, ['get'], fields);
  expect(reply['state[]']).toEqual([expect.stringMatching(/:partial;.*:complete;/)]);
  await call(box, ['store'], { ...fields, ...reply, password: 'new' });
  expect((await call(box, ['get'], fields)).reply.password).toBe('new');
});

test.each([
  ['--read-only', 'store', 0],
  ['--read-only', 'erase', 1],
  ['--read-only', 'get', 1],
  ['--no-erase', 'erase', 1],
  ['--no-erase', 'store', 1],
  ['-f=--read-only', 'store', 1],
])('under %s, %s starts Node %i times', async (flag, operation, nodeStarts) => {
  const fields = { username: 'ann', password: 'one' };
  expect(await call(new AgentBox(), [flag, operation], fields)).toMatchObject({ code: 0, nodeStarts });
});

test("a request that one login answers loads none of Node's slow modules", async () => {
  const box = new AgentBox();
  await box.helper(['store'], { username: 'ann', password: 'one' });
  const spy = box.write(
    'spy.cjs',
    "process.on('exit', () => require('fs').writeSync(2, process.moduleLoadList.join('\\n')));",
  );
  const script = join(process.env.MULTI_TEST_BIN, 'git-credential-multi');
  for (const operation of ['get', 'store']) {
    const input = 'protocol=https\nhost=h.test\nusername=ann\npassword=one\n';
    const { stderr } = await box.run(process.execPath, ['--require', spy, script, operation], { input });
    expect(stderr).toContain('NativeModule crypto');
    expect(stderr).not.toMatch(/NativeModule (child_process|net|tls|http)$/m);
  }
});

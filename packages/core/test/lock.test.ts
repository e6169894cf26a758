import { ROOT, Sandbox } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { withLock } from '../src/index';
import { ownerName } from '../src/kit/owner';

const HOLD = `require(${JSON.stringify(join(ROOT, 'packages/core/dist/index.js'))}).withLock('lock', () => {
  console.log(process.pid);
  return new Promise(() => {});
})`;
const onLinux = test.runIf(process.platform === 'linux');

afterEach(() => void vi.useRealTimers());

async function pidOf(child) {
  return Number(await once(child.stdout, 'data'));
}

/** Tries the lock on a clock that runs only for `milliseconds`. */
async function tryFor(box, milliseconds) {
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout'] });
  let outcome = 'waiting';
  withLock(box.path('lock'), async () => 'taken').then(
    (result) => (outcome = result),
    (error) => (outcome = `${error.code}: ${error.message}`),
  );
  await vi.advanceTimersByTimeAsync(milliseconds);
  return outcome;
}

test('lets one holder in at a time, and leaves nothing behind after an error', async () => {
  const box = new Sandbox();
  let count = 0;
  const increment = async () => {
    const seen = count;
    await new Promise((done) => setTimeout(done, 2));
    count = seen + 1;
  };
  await Promise.all(Array.from({ length: 10 }, () => withLock(box.path('lock'), increment)));
  expect(count).toBe(10);
  await expect(withLock(box.path('lock'), () => Promise.reject(new Error('failed')))).rejects.toThrow(
    /^failed$/,
  );
  expect(box.exists('lock')).toBe(false);
});

test('a dead holder causes no wait', async () => {
  const box = new Sandbox();
  const holder = box.start('node', ['-e', HOLD]);
  await pidOf(holder);
  holder.kill('SIGKILL');
  await once(holder, 'exit');
  expect(readdirSync(box.path('lock'))).toHaveLength(1);
  expect(await tryFor(box, 0)).toBe('taken');
  expect(box.exists('lock')).toBe(false);
});

onLinux('nor does a zombie', async () => {
  const box = new Sandbox();
  // cat never waits for the child that it inherits.
  const pid = await pidOf(box.start('sh', ['-c', 'node -e "$1" & exec cat', 'sh', HOLD]));
  process.kill(pid, 'SIGKILL');
  await vi.waitUntil(() => box.read(`/proc/${pid}/stat`).includes(') Z '), 60_000);
  expect(await tryFor(box, 0)).toBe('taken');
});

onLinux('nor does a holder whose id another process has now', async () => {
  const box = new Sandbox();
  box.write(`lock/${ownerName().replace(/\+\d+\+/, '+1+')}`, '');
  expect(await tryFor(box, 0)).toBe('taken');
});

onLinux('a live holder keeps the lock however old it is, and is named after 10 s', async () => {
  const box = new Sandbox();
  const pid = await pidOf(box.start('node', ['-e', HOLD]));
  const names = readdirSync(box.path('lock'));
  utimesSync(box.path('lock', names[0]), 0, 0);
  expect(await tryFor(box, 11_000)).toBe(
    `unreachable: process ${pid} has held the lock ${box.path('lock')} for 10 s; let it finish, or end it`,
  );
  expect(readdirSync(box.path('lock'))).toEqual(names);
});

test("another machine's holder keeps the lock until it has been silent for a minute", async () => {
  const box = new Sandbox();
  const file = box.write('lock/4194305+1+elsewhere+x', '');
  expect(await tryFor(box, 11_000)).toMatch(
    /^unreachable: another process, perhaps on another machine, holds/,
  );
  const then = new Date(Date.now() - 61_000);
  utimesSync(file, then, then);
  expect(await tryFor(box, 0)).toBe('taken');
});

test('a stray file in the folder holds nothing', async () => {
  const box = new Sandbox();
  box.write('lock/.DS_Store', '');
  expect(await tryFor(box, 0)).toBe('taken');
});

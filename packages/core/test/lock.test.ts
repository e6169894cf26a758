import { ROOT, Sandbox } from '@git-credential-multi/testing';
import { once } from 'node:events';
import { readdirSync, rmSync, utimesSync } from 'node:fs';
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

/** Tries the lock on a clock that stands still until the test advances it. */
function startWriter(box) {
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout'] });
  const writer = { outcome: 'waiting' };
  withLock(box.path('lock'), async () => 'taken').then(
    (result) => (writer.outcome = result),
    (error) => (writer.outcome = `${error.code}: ${error.message}`),
  );
  return writer;
}

async function tryFor(box, milliseconds) {
  const writer = startWriter(box);
  await vi.advanceTimersByTimeAsync(milliseconds);
  return writer.outcome;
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
  process.kill(pid, 'SIGSTOP');
  await vi.waitUntil(() => box.read(`/proc/${pid}/stat`).includes(') T '), 60_000);
  const names = readdirSync(box.path('lock'));
  utimesSync(box.path('lock', names[0]), 0, 0);
  expect(await tryFor(box, 11_000)).toBe(
    `unreachable: process ${pid} has held the lock ${box.path('lock')} for 10 s; let it finish, or end it`,
  );
  expect(readdirSync(box.path('lock'))).toEqual(names);
});

test('a writer waits for as long as the queue ahead of it moves', async () => {
  const box = new Sandbox();
  let holder = box.write('lock/4194305+1+elsewhere+0', '');
  const writer = startWriter(box);
  for (let turn = 1; turn <= 5; turn++) {
    await vi.advanceTimersByTimeAsync(9000);
    const next = box.write(`lock/4194305+1+elsewhere+${turn}`, '');
    rmSync(holder);
    holder = next;
  }
  expect(writer.outcome).toBe('waiting');
  rmSync(holder);
  await vi.advanceTimersByTimeAsync(1000);
  expect(writer.outcome).toBe('taken');
});

onLinux('a holder that is computing gets two minutes, since the machine may be overloaded', async () => {
  const box = new Sandbox();
  // A process that reads its own state is running at that moment. Vitest runs this file on a process's main thread.
  box.write(`lock/${ownerName()}`, '');
  const writer = startWriter(box);
  await vi.advanceTimersByTimeAsync(110_000);
  expect(writer.outcome).toBe('waiting');
  await vi.advanceTimersByTimeAsync(20_000);
  expect(writer.outcome).toMatch(/^unreachable: process \d+ has held the lock/);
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

import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Deadline } from '../../src/stores/deadline';

const MINUTE = 60_000;
const never = new Promise(() => undefined);

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Starts a call that never ends. The result says how the call stands after some more minutes. */
function stuck(deadline: Deadline, hostsRead?: number, store = {}) {
  let outcome = 'waiting';
  deadline.limit({ id: 'plugin', ...store }, never, hostsRead).catch(({ code }) => (outcome = code));
  return (minutes: number) => vi.advanceTimersByTimeAsync(minutes * MINUTE).then(() => outcome);
}

test.each([
  ['a read', 1, 1],
  ['a read of 600 hosts', 600, 10.5],
  ['a write', undefined, 9.5],
])('%s that never ends fails', async (_, hostsRead, minutes) => {
  const after = stuck(new Deadline(), hostsRead);
  expect([await after(minutes), await after(1)]).toEqual(['waiting', 'unreachable']);
});

test('a read that waits for a person gets more time, once', async () => {
  const deadline = new Deadline();
  const after = stuck(deadline, 1);
  deadline.extend();
  expect([await after(10), await after(2)]).toEqual(['waiting', 'unreachable']);
});

test('no call is ended during a prompt, or in a store with deadlines of its own', async () => {
  const deadline = new Deadline();
  void deadline.pausedFor(never);
  expect(await stuck(deadline, 1)(60)).toBe('waiting');
  expect(await stuck(new Deadline(), 1, { hasDeadlines: true })(60)).toBe('waiting');
});

test('a call that ends leaves no timer to keep the process alive', async () => {
  expect(await new Deadline().limit({ id: 'plugin' }, Promise.resolve('entries'), 1)).toBe('entries');
  expect(vi.getTimerCount()).toBe(0);
});

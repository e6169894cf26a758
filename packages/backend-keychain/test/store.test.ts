import type { Entries, Store } from '@git-credential-multi/core';
import { backendContract } from '@git-credential-multi/core/contract';
import { Sandbox } from '@git-credential-multi/testing';
import { describe, expect, test } from 'vitest';
import { callFailure } from '../src/errors';
import type { System } from '../src/keychain';
import { indexAccount } from '../src/names';
import { FakeKeychain } from './fake-keychain';

const HOST = 'h.test';
const NONE: Entries = new Map();

function setUp(system?: System) {
  const { home } = new Sandbox();
  const keychain = new FakeKeychain(system);
  return { home, keychain, store: keychain.open(home), other: keychain.another().open(home) };
}

const token = (letter: string, length: number): Entries =>
  new Map([[HOST, { password: letter.repeat(length) }]]);
const put = (store: Store, entries: Entries, host = HOST) => store.update([host], () => entries);
const manyHosts = (count: number) => Array.from({ length: count }, (_, n) => `git${n}.corp.test`);

describe('with the limits of Windows', () => {
  backendContract(test, () => {
    const { home, keychain } = setUp();
    return {
      open: () => keychain.open(home),
      revision: () => keychain.counts.set + keychain.counts.delete,
      damage: () => void keychain.items.set('s/host:h.test', 'junk'),
    };
  });

  test('keeps a token of each length around the size of an item, and of 3,000 bytes', async () => {
    const { store } = setUp();
    for (const length of [...Array.from({ length: 80 }, (_, n) => 2490 + n), 3000, 65_000]) {
      await put(store, token('x', length));
      expect(await store.read(HOST)).toEqual(token('x', length));
    }
  });

  test('keeps apart services whose names Windows would confuse', async () => {
    const { home, keychain } = setUp();
    const services = ['work', 'Work', 'work2', 'work/host:h.test', '%57ork', 'é', 'É'];
    for (const service of services) {
      const store = keychain.open(home, service);
      expect([await store.hosts(), await store.read(HOST)]).toEqual([[], NONE]);
      await put(store, token(service, 1));
    }
    for (const service of services) {
      expect(await keychain.open(home, service).read(HOST)).toEqual(token(service, 1));
    }
  });

  test('keeps apart hosts that are too long for an account', async () => {
    const { store } = setUp();
    const hosts = ['a', 'b'].map((end) => '%c3%a9'.repeat(500) + end);
    await store.update(hosts, (_, host) => token(host, 1));
    expect((await store.hosts()).sort()).toEqual(hosts);
    for (const host of hosts) expect(await store.read(host)).toEqual(token(host, 1));
  });

  test('refuses a host of over 5 MiB, and keeps the old value', async () => {
    const { store } = setUp();
    await put(store, token('o', 3000));
    await expect(put(store, token('n', 6e6))).rejects.toMatchObject({
      code: 'invalid',
      message: expect.stringContaining('5 MiB'),
    });
    expect(await store.read(HOST)).toEqual(token('o', 3000));
  });
});

const SIZES = { none: 0, short: 10, long: 3000, longer: 8000 };
const CHANGES = Object.entries(SIZES).flatMap(([from, oldSize]) =>
  Object.entries(SIZES)
    .filter(([, newSize]) => oldSize || newSize)
    .map(([to, newSize]) => ({
      from,
      to,
      old: oldSize ? token('o', oldSize) : NONE,
      next: newSize ? token('n', newSize) : NONE,
    })),
);

/** Runs `attempt` with a fault at the first step, then at the second, until no step is left to reach. */
async function atEveryStep(attempt: (isDue: () => boolean) => Promise<void>) {
  for (let step = 1; ; step++) {
    let count = 0;
    await attempt(() => ++count >= step);
    if (count < step) return expect(step).toBeGreaterThan(1);
  }
}

describe.each(CHANGES)('from $from to $to', ({ old, next }) => {
  test('a crash at any write leaves the old value or the new, and the next write clears up', () =>
    atEveryStep(async (isDue) => {
      const { keychain, store, other } = setUp();
      await put(other, old);
      keychain.before = (method) => {
        if (method !== 'get' && isDue()) throw new Error('crash');
      };
      const crashed = await put(store, next).catch(() => true);

      const found = await other.read(HOST);
      expect(crashed ? [old, next] : [next]).toContainEqual(found);
      expect(await other.hosts()).toEqual(found.size ? [HOST] : []);
      await put(other, token('z', 1));
      expect([...keychain.items.keys()].sort()).toEqual(['s/host:h.test', `s/${indexAccount(HOST)}`]);
    }));

  test('a reader that writers overtake at any step sees a whole value', async () => {
    const third = token('t', 3000);
    for (const writes of [[next], [next, third], [next, old]]) {
      await atEveryStep(async (isDue) => {
        const { keychain, store, other } = setUp();
        await put(other, old);
        const queue = [...writes];
        keychain.before = async () => {
          if (isDue()) for (const entries of queue.splice(0)) await put(other, entries);
        };
        expect([old, ...writes]).toContainEqual(await store.read(HOST));
      });
    }
  });

  test('a keyring that locks at any step of a write loses nothing, and success means done', () =>
    atEveryStep(async (isDue) => {
      const { keychain, store, other } = setUp('Secret Service');
      await put(other, old);
      keychain.before = () => (keychain.locked = isDue());
      const failure = await put(store, next).catch((error: Error) => error);

      const found = await other.read(HOST);
      if (failure) expect(failure.message).toMatch(/locked|refused/);
      expect(failure ? [old, next] : [next]).toContainEqual(found);
      expect(await other.hosts()).toEqual(found.size ? [HOST] : []);
    }));
});

test('a crash while a split index is rewritten hides no host', async () => {
  const [added = '', removed = '', ...kept] = manyHosts(16_000).filter(
    (host) => indexAccount(host) === 'index:0',
  );
  await atEveryStep(async (isDue) => {
    const { keychain, store, other } = setUp();
    await other.update([removed, ...kept], () => token('o', 1));
    expect(keychain.items.has('s/index:0#a2')).toBe(true);
    keychain.before = (method) => {
      if (method !== 'get' && isDue()) throw new Error('crash');
    };
    await store
      .update([added, removed], (_, host) => (host === added ? token('n', 1) : NONE))
      .catch(() => null);
    const present = [added, removed, ...kept].filter((host) => keychain.items.has(`s/host:${host}`));
    expect((await other.hosts()).sort()).toEqual(present.sort());
  });
});

test.each([
  ['read', (store: Store) => store.read(HOST), token('o', 3000)],
  ['listing', (store: Store) => store.hosts(), [HOST]],
])('a keyring that locks at any step of a %s is not taken for empty or damaged', (_, ask, expected) =>
  atEveryStep(async (isDue) => {
    const { keychain, store, other } = setUp('Secret Service');
    await put(other, token('o', 3000));
    keychain.before = () => (keychain.locked = isDue());
    const outcome = await ask(store).catch((error: Error) => error.message);
    expect(outcome).toEqual(keychain.locked && typeof outcome === 'string' ? 'locked' : expected);
  }),
);

test('an item that a writer removes during a lookup is a miss, not a refusal', async () => {
  const { keychain, store, other } = setUp('Secret Service');
  await put(other, token('o', 1));
  keychain.before = (method) => method === 'get' && put(other, NONE);
  expect(await store.read(HOST)).toEqual(NONE);
});

test('10,000 hosts cost about a write each, and a lookup among them one read', async () => {
  const { home, keychain, store } = setUp();
  const hosts = manyHosts(10_000);
  await store.update(hosts, () => token('x', 40));
  expect(keychain.counts.set).toBeLessThan(10_300);
  expect(keychain.counts.get).toBeLessThan(41_000);
  expect(keychain.counts.bytesWritten).toBeLessThan(10_000 * 150);
  expect((await store.hosts()).sort()).toEqual(hosts.toSorted());

  const later = keychain.another();
  await later.open(home).read('git7.corp.test');
  await later.open(home).read('none.test');
  expect(later.counts.get).toBe(2);
  await put(later.open(home), token('x', 40));
  expect(later.counts.set).toBeLessThanOrEqual(4);

  await store.update([...hosts, HOST], () => NONE);
  expect(keychain.items.size).toBe(0);
});

test.each([
  ['a missing part', 's/host:h.test#a2', undefined, /damaged/],
  ['an altered part', 's/host:h.test#a1', 'x', /damaged/],
  ['a value of another shape', 's/host:h.test', '{"version":1,"value":{"h.test":"secret"}}', /damaged/],
  ['a newer version', 's/host:h.test', '{"version":2,"value":{}}', /newer version/],
  ['a damaged index', `s/${indexAccount(HOST)}`, '[', /damaged/],
])('%s is reported and never overwritten', async (_, name, text, message) => {
  const { keychain, store } = setUp();
  await put(store, token('o', 3000));
  if (text === undefined) keychain.items.delete(name);
  else keychain.items.set(name, text);
  const before = new Map(keychain.items);
  const reported = { message: expect.stringMatching(message) };
  await expect(put(store, token('n', 1))).rejects.toMatchObject({ code: 'corrupt', ...reported });
  expect((await store.check()).at(-1)).toMatchObject({
    level: 'error',
    fix: expect.any(String),
    ...reported,
  });
  expect(keychain.items).toEqual(before);
});

test.each([
  ['macOS Keychain', 'User interaction is not allowed.', 'locked', 'security unlock-keychain'],
  ['macOS Keychain', 'User canceled the operation.', 'denied', 'allow it'],
  ['Windows Credential Manager', 'A specified logon session does not exist.\r\n', 'unreachable', 'sign in'],
  ['Windows Credential Manager', 'Zugriff verweigert\r\n', 'unreachable', '(Zugriff verweigert); check'],
] as const)('%s: "%s" becomes an error with a fix', (system, text, code, fix) => {
  expect(callFailure(system, text)).toMatchObject({ code, message: expect.stringContaining(fix) });
});

// A Secret Service that asks about each item, with a refusal at each call in turn.
import type { Entries, Store } from '@git-credential-multi/core';
import { Sandbox } from '@git-credential-multi/testing';
import { describe, expect, test } from 'vitest';
import { indexAccount } from '../src/names';
import { FakeKeychain } from './fake-keychain';

const HOST = 'h.test';
const OTHER = 'other.test';
/** Their names are so long that the index, which they share with HOST, is in parts. */
const NEIGHBOURS = Array.from({ length: 2000 }, (_, n) => `${'n'.repeat(280)}${n}.test`)
  .filter((host) => indexAccount(host) === indexAccount(HOST))
  .slice(0, 10);
const SIZES = { none: 0, short: 10, long: 3000 };

const login = (user: string, size: number): Entries =>
  new Map(size ? [[user, { password: 'x'.repeat(size) }]] : []);
const addBob = (size: number) => (current: Entries) => new Map([...current, ...login('bob', size)]);

const OPERATIONS: Record<string, (store: Store) => Promise<unknown>> = {
  read: (store) => store.read(HOST),
  list: (store) => store.hosts(),
  'add a short login': (store) => store.update([HOST], addBob(SIZES.short)),
  'add a long login': (store) => store.update([HOST], addBob(SIZES.long)),
  remove: (store) => store.update([HOST], () => new Map()),
  'change two hosts': (store) => store.update([HOST, OTHER], addBob(SIZES.short)),
};

async function contents(store: Store) {
  const listed = (await store.hosts()).sort();
  return { listed, host: await store.read(HOST), other: await store.read(OTHER) };
}

describe.each(
  Object.entries(SIZES).flatMap(([value, size]) => [
    { value, size, index: 'short', neighbours: NEIGHBOURS.slice(0, 1) },
    { value, size, index: 'in parts', neighbours: NEIGHBOURS },
  ]),
)('value: $value, index: $index', ({ size, neighbours }) => {
  /** Runs an operation with its nth question refused, for each n. `remembers` spares a second one about an item. */
  async function* refusals(operation: (store: Store) => Promise<unknown>, remembers: boolean) {
    const { home } = new Sandbox();
    const start = new FakeKeychain('Secret Service');
    await start
      .open(home)
      .update([HOST, OTHER, ...neighbours], (_, host) => login('ann', host === HOST ? size : 1));
    expect(start.items.has(`s/${indexAccount(HOST)}#a1`)).toBe(neighbours.length > 1);
    const run = async (refused: number) => {
      const keychain = Object.assign(start.another(), { items: new Map(start.items) });
      const asked: string[] = [];
      keychain.allows = (_, account) =>
        (remembers && (asked.includes(account) || !start.items.has(`s/${account}`))) ||
        asked.push(account) !== refused;
      const [outcome] = await Promise.allSettled([operation(keychain.open(home))]);
      return { keychain, asked, outcome, after: await contents(keychain.another().open(home)) };
    };
    const [before, allowed] = [await contents(start.open(home)), await run(0)];
    expect(allowed.outcome.status).toBe('fulfilled');
    for (let nth = 1; nth <= allowed.asked.length; nth++)
      yield { nth, start, before, allowed, ...(await run(nth)) };
  }
  const DENIED = { status: 'rejected', reason: { code: 'denied' } };

  test.each(Object.entries(OPERATIONS))(
    '%s: a closed dialog is the last, and nothing changes',
    async (_, operation) => {
      for await (const { nth, start, keychain, asked, outcome } of refusals(operation, true)) {
        expect(outcome).toMatchObject(DENIED);
        expect(keychain.items).toEqual(start.items);
        expect(asked).toHaveLength(nth);
      }
    },
  );

  test.each(Object.entries(OPERATIONS))(
    '%s: a refusal at any one call loses nothing, and success means done',
    async (_, operation) => {
      for await (const { before, allowed, outcome, after } of refusals(operation, false)) {
        if (outcome.status === 'fulfilled')
          expect([outcome, after]).toEqual([allowed.outcome, allowed.after]);
        else expect(outcome).toMatchObject(DENIED);
        expect([before.host, allowed.after.host]).toContainEqual(after.host);
        expect([before.other, allowed.after.other]).toContainEqual(after.other);
        expect(after.listed).toEqual([...(after.host.size ? [HOST] : []), OTHER, ...neighbours].sort());
      }
    },
  );
});

test('a removal whose clearing up is refused succeeds, and says what stays', async () => {
  const keychain = new FakeKeychain('Secret Service');
  const store = keychain.open(new Sandbox().home);
  await store.update([HOST], addBob(SIZES.long));
  keychain.allows = (method, account) => method !== 'delete' || account === `host:${HOST}`;
  await store.update([HOST], () => new Map());
  expect(await store.hosts()).toEqual([]);
  expect(keychain.warnings).toEqual([
    expect.stringContaining('old parts of the keychain item "s/host:h.test"'),
  ]);
});

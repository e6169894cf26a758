import { expect, test } from 'vitest';
import { backendContract } from '../src/store/contract';
import { MemoryStore } from './memory-store';

/** `fault` gives the methods that replace a sound store's. */
function subject(fault = () => ({})) {
  const store = new MemoryStore();
  const sound = Object.fromEntries(
    ['read', 'update', 'hosts', 'check'].map((name) => [name, store[name].bind(store)]),
  );
  return {
    open: () => ({ id: store.id, ...sound, ...fault(store) }),
    revision: () => store.writes,
    damage: () => void (store.damaged = true),
  };
}

const rewriting = (rewrite) => (store) => ({
  update: (hosts, change) => store.update(hosts, (...args) => new Map([...change(...args)].map(rewrite))),
});

backendContract(test, () => subject());

test.each([
  [
    'takes damage for empty',
    'never takes damage',
    (store) => ({ read: (host) => store.read(host).catch(() => new Map()) }),
  ],
  ['folds the case of keys', 'tells apart keys', rewriting(([key, entry]) => [key.toLowerCase(), entry])],
  ['drops unknown fields', 'unknown fields', rewriting(([key, { note, ...entry }]) => [key, entry])],
  [
    'keeps only UTF-8',
    'keeps any bytes',
    rewriting(([key, entry]) => [
      key,
      Object.fromEntries(Object.entries(entry).map(([name, value]) => [name, value.toWellFormed()])),
    ]),
  ],
  [
    'always writes',
    'writes nothing',
    (store) => ({ update: (...args) => store.update(...args).then(() => store.writes++) }),
  ],
  [
    'takes no lock',
    'parallel writers',
    (store) => ({
      async update(hosts, change) {
        for (const host of hosts) {
          const next = change(await store.read(host), host);
          await store.update([host], () => next);
        }
      },
    }),
  ],
  [
    'keeps stale entries',
    'another process',
    (store) => {
      const seen = {};
      return { read: (host) => (seen[host] ??= store.read(host)) };
    },
  ],
  [
    'finds hosts by prefix',
    'keeps hosts apart',
    (store) => ({
      read: async (host) =>
        new Map(
          [...store.byHost].flatMap(([other, entries]) => (other.startsWith(host) ? [...entries] : [])),
        ),
    }),
  ],
])('the contract fails a store that %s', async (_, caught, fault) => {
  const cases = [];
  backendContract(
    (name, body) => cases.push({ name, body }),
    () => subject(fault),
  );
  await expect(cases.find(({ name }) => name.includes(caught)).body()).rejects.toMatchObject({
    name: 'AssertionError',
  });
});

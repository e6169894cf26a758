import assert from 'node:assert/strict';
import { fromBytes } from '../kit/bytes';
import type { Entries, Entry, Store } from './backend';
import { erasedKey } from './erased-key';
import { readHosts } from './read-hosts';

/** One new, empty store for one test. */
export interface ContractSubject {
  /** Opens the store afresh at each call, as another process would. */
  open(): Store;
  /** Anything that changes when the store is written, such as a file's time or a count of calls. */
  revision(): unknown;
  /** Corrupts what the store holds for `h.test`, without going through the backend. */
  damage(): void | Promise<void>;
}

type Test = (name: string, body: () => Promise<void>) => unknown;

const HOST = 'h.test';
const ANN: [string, Entry] = ['https://ann@h.test', { $kind: 'login', username: 'ann', password: 'one' }];
const BOB: [string, Entry] = ['https://bob@h.test', { $kind: 'login', username: 'bob', password: 'two' }];

function put(store: Store, host: string, ...added: [string, Entry][]): Promise<void> {
  return store.update([host], (current) => new Map([...current, ...added]));
}

function plain(entries: Entries): Record<string, Entry> {
  return Object.fromEntries([...entries].map(([key, entry]) => [key, { ...entry }]));
}

async function assertHolds(store: Store, host: string, ...expected: [string, Entry][]): Promise<void> {
  assert.deepEqual(plain(await store.read(host)), plain(new Map(expected)));
}

function keeps(...entries: [string, Entry][]): (subject: ContractSubject) => Promise<void> {
  return async (subject) => {
    await put(subject.open(), HOST, ...entries);
    await assertHolds(subject.open(), HOST, ...entries);
  };
}

const EVERY_BYTE = fromBytes(Buffer.from(Array.from({ length: 256 }, (_, byte) => byte)));

const CASES: Record<string, (subject: ContractSubject) => Promise<void>> = {
  async 'a new store is empty, and has a steady id'(subject) {
    await assertHolds(subject.open(), HOST);
    assert.deepEqual(await subject.open().hosts(), []);
    assert.match(subject.open().id, /./);
    assert.equal(subject.open().id, subject.open().id);
  },

  'keeps every kind of entry, with unknown fields': keeps(
    ANN,
    ['h.test', { username: 'ci', password: 'rule', note: 'two\nlines', 'odd: name': '' }],
    ['h.test:8080/acme', { authtype: 'Bearer', credential: 't', password_expiry_utc: '9999999999' }],
    ['http://h.test', {}],
    [erasedKey(ANN[0], 0, 4e12), { password: 'erased' }],
  ),

  'keeps any bytes': keeps(
    ['a@h.test', { username: ' a ', password: EVERY_BYTE, note: EVERY_BYTE }],
    ['b@h.test', { username: '', password: '' }],
    ['c@h.test', { password: ' grün£=1 🔑\t' }],
    ['d@h.test', { password: fromBytes(Buffer.from([0x61, 0xfc, 0x62])) }],
    ['e@h.test', Object.fromEntries([['__proto__', 'a field like any other']])],
  ),

  'keeps a long token': keeps(['h.test', { password: 'tö'.repeat(4000) }]),

  'tells apart keys that a file system or a service would confuse': keeps(
    ...[
      'ann@h.test',
      'Ann@h.test',
      'H.TEST',
      'h.test',
      'h.test/',
      'h.test/a',
      'h.test/a/b',
      'h.test/../../x',
      '..%2Fx@h.test',
      'tenant%2Fann@h.test',
      'é@h.test',
      'e\u0301@h.test',
      '\udcfc@h.test',
      `h.test/${'long/'.repeat(120)}`,
    ].map((key, index): [string, Entry] => [key, { password: `p${index}` }]),
  ),

  async 'keeps hosts apart, and lists them'(subject) {
    const hosts = [
      'h.test',
      'h.test.evil',
      'xh.test',
      '*.h.test',
      '_.h.test',
      '%2a.h.test',
      '[::1]',
      '..',
      '',
      'a-abcdef',
    ];
    const entryOf = (host: string): [string, Entry] => [`x://${host}/p`, { password: `for ${host}` }];
    await subject.open().update(hosts, (_, host) => new Map([entryOf(host)]));
    assert.deepEqual((await subject.open().hosts()).sort(), [...hosts].sort());
    for (const host of hosts) await assertHolds(subject.open(), host, entryOf(host));
    const together = await readHosts(subject.open(), ['none.test', ...hosts]);
    assert.deepEqual([...together.values()].map(plain), [
      {},
      ...hosts.map((host) => plain(new Map([entryOf(host)]))),
    ]);
  },

  async 'replaces and removes entries, and takes a host back'(subject) {
    const store = subject.open();
    await put(store, HOST, ANN, BOB);
    await store.update([HOST], () => new Map([[ANN[0], { password: 'new' }]]));
    await assertHolds(subject.open(), HOST, [ANN[0], { password: 'new' }]);
    await store.update([HOST], () => new Map());
    await assertHolds(subject.open(), HOST);
    assert.deepEqual(await subject.open().hosts(), []);
    await put(store, HOST, BOB);
    await assertHolds(subject.open(), HOST, BOB);
  },

  async 'sees what another process wrote'(subject) {
    const store = subject.open();
    await put(store, HOST, ANN);
    await assertHolds(store, HOST, ANN);
    await put(subject.open(), HOST, BOB);
    await assertHolds(store, HOST, ANN, BOB);
  },

  async 'writes nothing where nothing differs'(subject) {
    const empty = await subject.revision();
    await subject.open().update([HOST], () => new Map());
    assert.deepEqual(await subject.revision(), empty);
    await put(subject.open(), HOST, ANN);
    const written = await subject.revision();
    assert.notDeepEqual(written, empty, 'revision() must change with a write');
    await put(subject.open(), HOST, [ANN[0], Object.fromEntries(Object.entries(ANN[1]).reverse())]);
    assert.deepEqual(await subject.revision(), written);
  },

  async 'passes on the error of a change, and stays as it was'(subject) {
    await put(subject.open(), HOST, ANN);
    const failure = new Error('the change failed');
    const failing = subject.open().update([HOST], () => {
      throw failure;
    });
    await assert.rejects(failing, (error) => error === failure);
    await put(subject.open(), HOST, BOB);
    await assertHolds(subject.open(), HOST, ANN, BOB);
  },

  async 'loses nothing to parallel writers'(subject) {
    const entries = Array.from({ length: 8 }, (_, n): [string, Entry] => [
      `u${n}@h.test`,
      { password: `p${n}` },
    ]);
    await Promise.all(entries.map((entry) => put(subject.open(), HOST, entry)));
    await assertHolds(subject.open(), HOST, ...entries);
  },

  async 'never takes damage for an empty store, nor writes over it'(subject) {
    await put(subject.open(), HOST, ANN);
    await subject.damage();
    const damaged = await subject.revision();
    await assert.rejects(subject.open().read(HOST), { name: 'StoreError' });
    await assert.rejects(put(subject.open(), HOST, BOB), { name: 'StoreError' });
    assert.deepEqual(await subject.revision(), damaged);
  },

  async 'reports its health, and changes nothing by it'(subject) {
    await put(subject.open(), HOST, ANN);
    const before = await subject.revision();
    const findings = await subject.open().check();
    assert.ok(findings.length > 0, 'check() must say something');
    assert.deepEqual(
      findings.filter(({ level }) => level === 'error'),
      [],
    );
    assert.deepEqual(await subject.revision(), before);
  },
};

/**
 * Declares the tests that every backend must pass.
 *
 * @param test The `test` function of node:test, Vitest or a runner like them.
 * @param create Makes a new, empty store. It is called once in each test.
 */
export function backendContract(test: Test, create: () => ContractSubject | Promise<ContractSubject>): void {
  for (const [name, run] of Object.entries(CASES)) test(`contract: ${name}`, async () => run(await create()));
}

import type { Entry } from '@git-credential-multi/core';
import { erasedKey } from '@git-credential-multi/core/internal/kit';
import { liveEntries, matches, restorable } from '@git-credential-multi/core/internal/entries';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { copyHost, type OnConflict } from '../../../core/src/entries/copy';
import { readGitCredentials } from '../../../core/src/formats/git-credentials';
import { entriesToCopy, readStore } from '../../src/changes/batches';
import { arrivingKeys, planCopy } from '../../src/changes/copy';
import { removeEntries, writeEntries } from '../../src/changes/write-entries';
import { MemoryStore } from './memory-store';

const now = Date.now();
const ANN = 'https://ann@h.test';
const BOB = 'https://bob@h.test';

const login = (password: string, day = 1): Entry => ({ $kind: 'login', password, $saved: `2026-01-0${day}` });
const mapOf = (entries: Record<string, Entry>) => new Map(Object.entries(entries));
const storeOf = (id: string, entries: Record<string, Entry> = {}) => new MemoryStore(id, mapOf(entries));

async function copyAll(source: MemoryStore, target: MemoryStore, onConflict?: OnConflict) {
  const seen = await readStore(source);
  const copy = await planCopy(entriesToCopy(seen, now), target, { now, onConflict });
  await writeEntries(copy.write);
  return { store: source, seen, keys: arrivingKeys(copy), movedTo: target };
}

describe('a plan', () => {
  const rule = { username: 'ann', password: 'a' };
  test.each([
    ['another secret', login('a'), login('b'), undefined, 'conflict'],
    ['an expired copy', login('a'), { ...login('a'), password_expiry_utc: '1000' }, undefined, 'conflict'],
    ['another stamp', login('a', 1), login('a', 2), undefined, 'same'],
    ['a login that the store knows more about', login('a'), { ...login('a'), note: 'x' }, undefined, 'same'],
    ['a login that brings more', { ...login('a'), note: 'x' }, login('a'), undefined, 'conflict'],
    ['a rule that the store redirects', rule, { ...rule, host: 'other.test' }, undefined, 'conflict'],
    ['a rule against a login', { password: 'a' }, login('a'), undefined, 'conflict'],
    ['a login against a rule', login('a'), { password: 'a' }, undefined, 'conflict'],
    ['skip', login('a'), login('b'), 'skip', 'skip'],
    ['overwrite', login('a'), login('b', 2), 'overwrite', 'overwrite'],
    ['a newer entry', login('a', 2), login('b', 1), 'newer', 'overwrite'],
    ['an older entry', login('a', 1), login('b', 2), 'newer', 'skip'],
    ['an entry as old', login('a'), login('b'), 'newer', 'conflict'],
    ['an entry of unknown age', login('a'), rule, 'newer', 'conflict'],
  ] as const)('for %s', (_, entry, held, onConflict, action) => {
    const { decisions } = copyHost([{ key: ANN, entry }], mapOf({ [ANN]: held }), { now, onConflict });
    expect(decisions).toMatchObject([{ action }]);
  });

  test('finds a key under another spelling, and keeps what it overwrites restorable', () => {
    const before = mapOf({ 'https://ann@H.test:443': login('old') });
    const { after } = copyHost([{ key: ANN, entry: login('new') }], before, { now, onConflict: 'overwrite' });
    expect(liveEntries(after)).toEqual(mapOf({ [ANN]: login('new') }));
    expect(restorable(after, now)).toMatchObject([{ key: 'https://ann@H.test:443', entry: login('old') }]);
  });

  const imported = (text: string, before: Map<string, Entry>, onConflict?: OnConflict) =>
    copyHost(readGitCredentials(Buffer.from(text)).found, before, { now, onConflict }).after;
  const users = (entries: ReadonlyMap<string, Entry>) =>
    matches({ protocol: 'https', host: 'h.test' }, entries).map(({ address }) => address.username);

  test("puts a file's logins first in its order, and writes again only when that changes", () => {
    const [ann, bob] = ['https://ann:a@h.test\n', 'https://bob:b@h.test\n'];
    const first = imported(
      bob + ann,
      mapOf({ 'https://cy@h.test': { ...login('c'), $saved: '2999-01-01' } }),
    );
    expect(users(first)).toEqual(['bob', 'ann', 'cy']);
    expect(imported(bob + ann, new Map(first))).toEqual(first);
    expect(users(imported(ann + bob, new Map(first)))).toEqual(['ann', 'bob', 'cy']);
  });

  test('leaves a skipped login as it is, and in its place', () => {
    const after = imported(
      'https://ann:a@h.test\nhttps://bob:b@h.test',
      mapOf({ [ANN]: login('own') }),
      'skip',
    );
    expect(after.get(ANN)).toEqual(login('own'));
    expect(users(after)).toEqual(['ann', 'bob']);
  });
});

describe('a copy', () => {
  test('does not overwrite a secret that git saved after the plan was made', async () => {
    const target = storeOf('b');
    const plan = await planCopy([{ key: ANN, entry: login('old') }], target, { now });
    target.entries.set(ANN, login('fresh'));
    await expect(writeEntries(plan.write)).rejects.toMatchObject({
      problem: { reason: 'changed-meanwhile' },
    });
    expect(target.entries.get(ANN)).toEqual(login('fresh'));
  });

  test('fails if the target gives back something else', async () => {
    const target = storeOf('b');
    target.entries.set = (key, entry) =>
      Map.prototype.set.call(target.entries, key, { ...entry, password: 's3' });
    await expect(copyAll(storeOf('a', { [ANN]: login('s3cret') }), target)).rejects.toMatchObject({
      problem: { reason: 'not-verified' },
    });
  });

  test('waits for a target whose reads lag', async () => {
    const target = storeOf('b');
    const read = target.read.bind(target);
    let reads = 0;
    target.read = async (host) => (++reads === 2 ? new Map() : read(host));
    await copyAll(storeOf('a', { [ANN]: login('a') }), target);
    expect(reads).toBe(3);
  });

  test('is one write to a store that is one file, and none the second time', async () => {
    const hosts = Array.from({ length: 100 }, (_, i) => [`h${i}.test`, { password: 'p' }] as const);
    const source = new MemoryStore('a', new Map(hosts));
    const target = Object.assign(storeOf('b'), { files: () => ['file'] });
    await copyAll(source, target);
    await copyAll(source, target);
    expect(target.updates).toBe(1);
    expect(target.entries).toEqual(source.entries);
  });
});

describe('a move', () => {
  test('leaves what was skipped, changed or added meanwhile', async () => {
    const source = storeOf('a', { [ANN]: login('a'), [BOB]: login('b'), 'h.test': { password: 'r' } });
    const target = storeOf('b', { 'h.test': { password: 'own' } });
    const copied = await copyAll(source, target, 'skip');
    source.entries.set(BOB, login('changed')).set('https://cy@h.test', login('c'));
    expect(await removeEntries(copied)).toEqual({ removed: [ANN], changed: [BOB] });
    expect([...source.entries.keys()].sort()).toEqual(['h.test', BOB, 'https://cy@h.test']);
    expect([...target.entries.keys()].sort()).toEqual(['h.test', ANN, BOB]);
  });

  test('removes nothing from one store under two ids, even if its reads are stale', async () => {
    const entries = { [ANN]: login('a'), 'other.test': { password: 'r' } };
    const source = storeOf('a', entries);
    const target = new MemoryStore('b', source.entries);
    source.read = (host) => storeOf('stale', entries).read(host);
    await expect(removeEntries(await copyAll(source, target))).rejects.toMatchObject({
      problem: { reason: 'same-store' },
    });
    expect(source.entries).toEqual(mapOf(entries));
  });

  test('takes the erased entries that can still be restored', async () => {
    const kept = erasedKey(ANN, now - 1, now + 3_600_000);
    const source = storeOf('a', { [kept]: login('a'), [erasedKey(BOB, 1, 2)]: login('b') });
    const target = storeOf('b');
    await removeEntries(await copyAll(source, target));
    expect([[...source.entries.keys()], [...target.entries.keys()]]).toEqual([[], [kept]]);
  });

  test('loses no secret of either store, whatever they hold', async () => {
    const key = fc.constantFrom(ANN, 'https://ann@H.test', `${ANN}:443`, BOB, 'h.test', 'H.TEST', '*.test');
    const password = fc.constantFrom('a', 'b', 'c');
    const entry = fc.oneof(
      fc.tuple(password, fc.integer({ min: 1, max: 3 })).map(([text, day]) => login(text, day)),
      password.map((text) => ({ password: text })),
    );
    const entries = fc.dictionary(key, entry);
    const choice = fc.constantFrom(undefined, 'skip', 'overwrite', 'newer');
    const secrets = (...stores: MemoryStore[]) =>
      new Set(
        stores.flatMap((store) =>
          [...store.entries].map(
            ([name, one]) => `${name.toLowerCase().replace(/^\$erased \S+ \S+ |:443/g, '')} ${one.password}`,
          ),
        ),
      );
    await fc.assert(
      fc.asyncProperty(entries, entries, choice, async (from, to, onConflict) => {
        const [source, target] = [storeOf('a', from), storeOf('b', to)];
        const before = secrets(source, target);
        await removeEntries(await copyAll(source, target, onConflict));
        expect(secrets(source, target)).toEqual(before);
        if (onConflict === 'overwrite') expect(source.entries.size).toBe(0);
      }),
      { numRuns: 1000 },
    );
  });
});

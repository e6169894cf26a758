import {
  addressOf,
  liveEntries,
  restorable,
  softDelete,
  withRestored,
} from '@git-credential-multi/core/internal/entries';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { answer } from '../../../core/src/entries/answer';
import { withSecret } from '../../../core/src/entries/save';
import { mergeEntries } from '../../../core/src/entries/three-way';

const NOW = Date.parse('2030-01-01');
const RULES = { now: NOW, keepDays: 7 };
const KEY = 'https://h.test';

const at = (minute: number, password: string, more = {}) => ({
  password,
  $saved: new Date(NOW - 3_600_000 + minute * 60_000).toISOString(),
  ...more,
});
const under = (entry, key = KEY) => new Map(entry ? [[key, entry]] : []);
const passwords = (entries) => [...liveEntries(entries).values()].map(({ password }) => password);
const copies = (entries, now = NOW) => restorable(entries, now).map(({ entry }) => entry.password);

const [OLD, ONE, TWO] = [at(0, 'old'), at(1, 'one'), at(2, 'two')];
const EXTENDED = at(9, 'old', { password_expiry_utc: '2041-01-01' });

test.each([
  ['added on one side', undefined, ONE, undefined, ['one'], []],
  ['changed on one side', OLD, ONE, OLD, ['one'], []],
  ['changed to an earlier time on one side', ONE, OLD, ONE, ['old'], []],
  ['removed on one side', OLD, undefined, OLD, [], []],
  ['removed on one side and changed on the other', OLD, undefined, ONE, ['one'], []],
  ['changed on both', OLD, ONE, TWO, ['two'], ['one']],
  ['added on both', undefined, ONE, TWO, ['two'], ['one']],
  ['given the same secret on both', OLD, at(1, 'two'), TWO, ['two'], []],
  ['given a note on one side and a secret on the other', OLD, { ...OLD, note: 'x' }, ONE, ['one'], ['old']],
  ['given a secret on one side and later an expiry on the other', OLD, ONE, EXTENDED, ['one'], ['old']],
  [
    'given a secret by hand on one side and an expiry on the other',
    OLD,
    { ...OLD, password: 'one' },
    EXTENDED,
    ['one'],
    ['old'],
  ],
  ['removed on one side and given an expiry on the other', OLD, undefined, EXTENDED, [], ['old']],
  [
    'left without its secret on one side and given an expiry on the other',
    OLD,
    { username: 'ann' },
    EXTENDED,
    [undefined],
    ['old'],
  ],
])('an entry that was %s', (_, base, a, b, live, kept) => {
  for (const [ours, theirs] of [
    [a, b],
    [b, a],
  ]) {
    const { entries, conflicts } = mergeEntries(
      { base: under(base), ours: under(ours), theirs: under(theirs) },
      RULES,
    );
    expect([passwords(entries), copies(entries), conflicts]).toEqual([live, kept, []]);
  }
});

test.each([
  ['the same time', ONE, at(1, 'two')],
  ['no time', { password: 'one' }, { password: 'two' }],
  ['a secret changed by hand', { ...OLD, password: 'one' }, TWO],
])('%s is a conflict, until a side is chosen', (_, a, b) => {
  const sides = { base: under(OLD), ours: under(a), theirs: under(b) };
  expect(mergeEntries(sides, RULES).conflicts).toEqual([KEY]);
  const { entries, conflicts } = mergeEntries(sides, { ...RULES, onConflict: 'theirs' });
  expect([passwords(entries), copies(entries), conflicts]).toEqual([['two'], ['one'], []]);
});

test('two spellings are one key, unless a side holds both', () => {
  const other = 'https://H.test:443';
  expect(passwords(mergeEntries({ ours: under(ONE), theirs: under(TWO, other) }, RULES).entries)).toEqual([
    'two',
  ]);
  const both = new Map([...under(ONE), ...under(TWO, other)]);
  expect(mergeEntries({ ours: new Map(), theirs: both }, RULES).entries).toEqual(both);
});

test('a removal takes the copy that the other side has erased meanwhile', () => {
  const erased = softDelete(under(OLD), [KEY], NOW, 7);
  expect(mergeEntries({ base: under(OLD), ours: new Map(), theirs: erased }, RULES).entries.size).toBe(0);
});

test('without a base, an entry that one side holds as erased stays erased', () => {
  const erased = softDelete(under(OLD), [KEY], NOW, 7);
  for (const [ours, theirs] of [
    [erased, under(OLD)],
    [under(OLD), erased],
  ])
    expect(mergeEntries({ ours, theirs }, RULES).entries).toEqual(erased);
});

test('a copy that is merged twice changes nothing the second time', () => {
  const { entries } = mergeEntries({ ours: under(TWO), theirs: under(ONE) }, RULES);
  expect(mergeEntries({ ours: entries, theirs: under(ONE) }, { ...RULES, now: NOW + 5000 }).entries).toEqual(
    entries,
  );
});

test('in a conflict copy, a later edit of the expiry does not undo a rotation either', () => {
  const rotated = softDelete(under(OLD), [KEY], NOW, 7).set(KEY, ONE);
  for (const [ours, theirs] of [
    [rotated, under(EXTENDED)],
    [under(EXTENDED), rotated],
  ])
    expect(passwords(mergeEntries({ ours, theirs }, RULES).entries)).toEqual(['one']);
});

test('the loser counts as erased at the merge, and is restored as it was', () => {
  const { entries } = mergeEntries({ base: under(OLD), ours: under(ONE), theirs: under(TWO) }, RULES);
  const [loser] = restorable(entries, NOW);
  expect(loser.erasedAt).toBe(NOW);
  expect(withRestored(entries, loser, NOW).get(KEY)).toEqual({ ...ONE, $saved: new Date(NOW).toISOString() });
});

test.each([
  ['*.corp.test', 'https://git.corp.test', { 'https://git.corp.test': 'one' }],
  ['https://h.test', 'https://h.test/acme', { 'https://h.test/acme': 'one' }],
  ['*.corp.test', 'other.test', { '*.corp.test': 'one', 'other.test': 'old' }],
  ['https://h.test', 'h.test', { 'https://h.test': 'one', 'h.test': 'old' }],
])('a rule that moves from %s to %s gets the rotated secret only if it is narrower', (from, to, expected) => {
  const [rotated, moved] = [under(ONE, from), under(at(5, 'old'), to)];
  for (const [ours, theirs] of [
    [rotated, moved],
    [moved, rotated],
  ]) {
    const { entries, contested, returned } = mergeEntries({ base: under(OLD, from), ours, theirs }, RULES);
    const live = [...liveEntries(entries)].map(([key, { password }]) => [key, password]);
    expect(Object.fromEntries(live)).toEqual(expected);
    expect([contested, returned]).toEqual(from in expected ? [[], [from]] : [[from], []]);
  }
});

test('a rule that git erased is not taken for a narrowed one', () => {
  const narrow = under(OLD, `${KEY}/acme`);
  const base = new Map([...under(OLD), ...narrow]);
  const sides = { base, ours: softDelete(base, [KEY], NOW, 7), theirs: new Map([...under(ONE), ...narrow]) };
  expect(mergeEntries(sides, RULES).entries.get(KEY)).toEqual(ONE);
});

const login = (minute, username, password, more = {}) =>
  under(at(minute, password, { $kind: 'login', username, ...more }), `https://${username}@h.test`);
const gets = (entries, username?) =>
  answer(addressOf({ protocol: 'https', host: 'h.test', username }), {}, entries, NOW)?.fields.password;

test.each([
  ['a sign-in', login(1, 'ann', 'chosen', { $forge: 'gitea' })],
  ['a login from multi add', login(1, 'ann', 'chosen', { $added: 'true' })],
  ['a rule', under(at(1, 'chosen', { username: 'ann' }))],
])('later logins that git saved on the other side do not displace %s', (_, chosen) => {
  const typed = new Map([...login(2, 'ann', 'typed'), ...login(3, 'bob', 'bobs')]);
  for (const [ours, theirs] of [
    [chosen, typed],
    [typed, chosen],
  ]) {
    const { entries, contested } = mergeEntries({ ours, theirs }, RULES);
    expect([gets(entries), gets(entries, 'ann'), gets(entries, 'bob')]).toEqual(['chosen', 'chosen', 'bobs']);
    expect([copies(entries), contested]).toEqual([['typed'], ['https://ann@h.test']]);
    expect(mergeEntries({ ours: entries, theirs: typed }, RULES).entries).toEqual(entries);
  }
});

test('a login does displace a chosen secret that has expired, or that its side has seen', () => {
  const expired = login(1, 'ann', 'chosen', { $added: 'true', password_expiry_utc: '1' });
  expect(gets(mergeEntries({ ours: expired, theirs: login(2, 'ann', 'typed') }, RULES).entries)).toBe(
    'typed',
  );
  const ours = login(1, 'ann', 'chosen', { $added: 'true' });
  const theirs = new Map([...ours, ...login(2, 'bob', 'bobs')]);
  expect(gets(mergeEntries({ ours, theirs }, RULES).entries)).toBe('bobs');
});

test('an edit of the expiry does not put an old rule ahead of the login that followed it', () => {
  const base = under(at(0, 'old', { username: 'ann' }), 'https://h.test');
  const ours = under(at(9, 'old', { username: 'ann', password_expiry_utc: '2041-01-01' }), 'https://h.test');
  const theirs = new Map([...base, ...login(2, 'ann', 'typed')]);
  expect(passwords(mergeEntries({ base, ours, theirs }, RULES).entries)).toContain('typed');
});

const steps = fc.array(
  fc.record({
    home: fc.nat(2),
    host: fc.constantFrom('a.test', 'b.test'),
    action: fc.constantFrom('save', 'save', 'erase', 'rm', 'merge', 'rebase'),
    push: fc.boolean(),
  }),
  { minLength: 4, maxLength: 16, size: 'max' },
);

test('homes that work offline and then merge or rebase lose no live secret, and get no removed one back', () => {
  fc.assert(
    fc.property(steps, fc.constantFrom('merge', 'rebase'), (script, last) => {
      let [now, origin] = [NOW, new Map()];
      const homes = [0, 1, 2].map(() => ({ base: origin, head: origin, commits: [] }));
      const [saved, ended] = [new Set<string>(), new Set<string>()];
      const merge = (base, ours, theirs) => {
        const { entries, conflicts } = mergeEntries(
          { base, ours, theirs },
          { now: (now += 10), keepDays: 7 },
        );
        expect(conflicts).toEqual([]);
        return entries;
      };
      const pull = (home, how, push) => {
        if (home.base !== origin && how === 'merge') home.head = merge(home.base, home.head, origin);
        else if (home.base !== origin) {
          home.head = origin;
          home.commits = home.commits.map(([parent, commit]) => [
            home.head,
            (home.head = merge(parent, home.head, commit)),
          ]);
        }
        if (push) [origin, home.commits] = [home.head, []];
        home.base = origin;
      };

      for (const [index, { host, action, push, ...step }] of script.entries()) {
        const home = homes[step.home];
        if (action === 'merge' || action === 'rebase') {
          pull(home, action, push);
          continue;
        }
        const [key, before] = [`https://ann@${host}`, home.head];
        const password = `secret-${index}`;
        now += 10;
        if (action === 'save') {
          saved.add(password);
          home.head = withSecret(
            addressOf({ protocol: 'https', host, username: 'ann' }),
            { password },
            before,
            now,
            7,
          );
        } else if (action === 'erase') home.head = softDelete(before, [key], now, 7);
        else home.head = new Map([...before].filter(([one]) => !one.endsWith(key)));
        const held = new Set([...home.head.values()].map((entry) => entry.password));
        // A copy goes with `rm`, or when too many stand under one key.
        for (const [one, entry] of before)
          if (one === key || !held.has(entry.password)) ended.add(entry.password);
        home.commits.push([before, home.head]);
      }
      for (const home of [...homes, ...homes]) pull(home, last, true);

      expect(passwords(origin).filter((password) => ended.has(password))).toEqual([]);
      const kept = [...passwords(origin), ...copies(origin, now)];
      expect([...saved].filter((password) => !ended.has(password) && !kept.includes(password))).toEqual([]);
    }),
  );
});

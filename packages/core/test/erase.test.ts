import { afterEach, expect, test, vi } from 'vitest';
import { withRestored } from '../src/entries/restorable';
import { AUTHTYPE, BEARER, Helper, login } from './helper';

const ANN = { username: 'ann', password: 'a' };
const DAY = 86_400_000;
const LOGINS = {
  'https://ann@h.test': login('ann', 'a'),
  'https://ann@h.test/x': login('ann', 'x'),
  'https://bob@h.test': login('bob', 'a'),
  'http://ann@h.test': login('ann', 'a'),
};

afterEach(() => void vi.useRealTimers());

test.each([
  ['the login with that user and secret', LOGINS, ANN, ['https://ann@h.test']],
  ['every login of a user', LOGINS, { username: 'ann' }, ['https://ann@h.test', 'https://ann@h.test/x']],
  ['every login of a path', LOGINS, { path: 'x' }, ['https://ann@h.test/x']],
  ['every login of a protocol', LOGINS, { protocol: 'http' }, ['http://ann@h.test']],
  ['no login with another secret', LOGINS, { ...ANN, password: 'late' }, []],
  ['no login without a protocol', LOGINS, { protocol: undefined }, []],
  ['nothing without a host', { ...LOGINS, '': ANN }, { host: undefined }, []],
  ['nothing for an empty host', { ...LOGINS, '': ANN }, { host: '' }, []],
  [
    'the rule behind it too, if it holds the same',
    { 'https://h.test': ANN, 'h.test': ANN, '*.test': ANN },
    ANN,
    ['https://h.test', 'h.test', '*.test'],
  ],
  [
    'only the answering rule, given no secret',
    { 'https://h.test': ANN, 'h.test': ANN },
    {},
    ['https://h.test'],
  ],
  [
    'no rule that did not answer',
    { 'h.test/x': { ...ANN, password: 'x' }, 'h.test': ANN },
    { ...ANN, path: 'x' },
    [],
  ],
  ["no other user's rule", { 'h.test': ANN }, { username: 'bob' }, []],
  ['a rule without a username', { 'h.test': { password: 'a' } }, ANN, ['h.test']],
  ['a wildcard rule', { '*.test': ANN }, ANN, ['*.test']],
  [
    'a host rule that answered a get for no user',
    { 'h.test': ANN, 'ann@h.test': { password: 'own' } },
    ANN,
    ['h.test'],
  ],
  ['a rule that answered a get for another name', { 'work@h.test': ANN }, ANN, ['work@h.test']],
  [
    'the login that completed a rule',
    { ...LOGINS, 'h.test': { username: 'ann' } },
    ANN,
    ['https://ann@h.test'],
  ],
  [
    'a wildcard rule that answered another user',
    { ...LOGINS, '*.test': { ...ANN, password: 'w' } },
    { ...ANN, password: 'w' },
    ['*.test'],
  ],
  [
    'the rule that completed another',
    { 'ann@h.test': {}, '*.test': { username: 'ann' }, 'ann@*.test': ANN },
    ANN,
    ['ann@*.test'],
  ],
  ['a token', { 'h.test': BEARER }, { ...AUTHTYPE, ...BEARER }, ['h.test']],
  ['no other token', { 'h.test': BEARER }, { ...AUTHTYPE, ...BEARER, credential: 'late' }, []],
  ['no password for a token without its authtype', LOGINS, { ...AUTHTYPE, credential: 'late' }, []],
])('erases %s', async (_, entries, fields, gone) => {
  const helper = new Helper(entries);
  expect(await helper.erase(fields)).toBe('');
  expect(Object.keys(entries).filter((key) => !(key in helper.live()))).toEqual(gone);
  expect(
    helper
      .erased()
      .map(({ key }) => key)
      .sort(),
  ).toEqual(gone.toSorted());
  expect(helper.memory.updates).toBe(Math.sign(gone.length));
});

test('a secret that is saved between the read and the write stays', async () => {
  const helper = new Helper(LOGINS);
  const update = helper.memory.update.bind(helper.memory);
  helper.memory.update = async (hosts, change) => {
    await update(hosts, (current) => new Map(current).set('https://ann@h.test', login('ann', 'new')));
    await update(hosts, change);
  };
  await helper.erase(ANN);
  expect(helper.live()['https://ann@h.test']).toEqual(login('ann', 'new'));
});

test('what is erased stays restorable for 7 days, and goes at the next write after', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const helper = new Helper({ 'h.test': ANN });
  await helper.erase(ANN);
  expect(await helper.get()).toEqual({});
  vi.advanceTimersByTime(7 * DAY - 1);
  await helper.store({ username: 'bob', password: 'b' });
  expect(helper.erased()).toMatchObject([{ key: 'h.test', entry: ANN }]);
  vi.advanceTimersByTime(1);
  expect(helper.erased()).toEqual([]);
  await helper.store({ username: 'cy', password: 'c' });
  expect([...helper.memory.all().keys()]).toEqual(['https://bob@h.test', 'https://cy@h.test']);
});

test('each erased secret of a key is kept, once', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const helper = new Helper();
  for (const password of ['one', 'two', 'one']) {
    await helper.store({ ...ANN, password });
    await helper.erase({ ...ANN, password });
    vi.advanceTimersByTime(1);
  }
  expect(helper.erased().map(({ entry }) => entry.password)).toEqual(['one', 'two']);
});

test('restoring keeps what took the key meanwhile', async () => {
  const helper = new Helper({ 'https://ann@h.test': login('ann', 'a') });
  await helper.erase(ANN);
  await helper.store({ ...ANN, password: 'later' });
  await helper.memory.update(['h.test'], (current) => withRestored(current, helper.erased()[0], Date.now()));
  expect(await helper.get()).toEqual(ANN);
  expect(helper.erased()).toMatchObject([{ entry: { password: 'later' } }]);
});

test('erasing a rule is told, with the way back, and erasing a login is not', async () => {
  const helper = new Helper({ '*.test': ANN, 'https://bob@h.test': login('bob', 'b') });
  await helper.erase({ username: 'bob', password: 'b' });
  await helper.erase(ANN);
  expect(helper.problems).toMatchObject([
    { reason: 'rule-erased', fixes: [{ run: ['multi', 'restore', '*.test', '-f', 'my store'] }] },
  ]);
});

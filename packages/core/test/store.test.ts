import { describe, expect, test } from 'vitest';
import { StoreError } from '../src/index';
import { AUTHTYPE, BEARER, FUTURE, Helper, login, PAST } from './helper';

const ANN = { username: 'ann', password: 'new' };
const OLD = { username: 'ann', password: 'old' };

test.each([
  [ANN, 'https://ann@h.test'],
  [{ ...ANN, host: 'H.test:443', path: 'acme/app.git' }, 'https://ann@h.test/acme/app.git'],
  [{ ...ANN, username: 'a@evil.test/', path: '@evil.test' }, 'https://a%40evil.test%2F@h.test/%40evil.test'],
  [{ username: '', password: '' }, 'https://@h.test'],
  [{ protocol: 'cert', host: '', path: '/a.pem', username: '', password: 'p' }, 'cert://@//a.pem'],
])('saves %j as the login %s', async (fields, key) => {
  const helper = new Helper();
  expect(await helper.store(fields)).toBe('');
  expect(helper.live()).toEqual({ [key]: login(fields.username, fields.password) });
  expect(await helper.get({ ...fields, password: undefined })).toEqual({
    username: fields.username,
    password: fields.password,
  });
});

test.each([
  { ...ANN, ...AUTHTYPE, ephemeral: '1' },
  { ...BEARER, ...AUTHTYPE, ephemeral: 'true' },
  { ...ANN, ephemeral: '1' },
  { ...ANN, protocol: undefined },
  { ...ANN, host: undefined },
  { username: 'ann' },
  { password: 'p' },
  { credential: 'token', ...AUTHTYPE },
  BEARER,
])('saves nothing of %j', async (fields) => {
  const helper = new Helper();
  await helper.store(fields);
  expect(helper.memory.updates).toBe(0);
});

test.each(['username', 'password', 'host', 'path', 'oauth_refresh_token'])(
  'refuses a CR or NUL in the %s',
  async (name) => {
    const helper = new Helper();
    for (const value of ['a\rb', 'a\0b']) {
      await expect(helper.store({ ...ANN, [name]: value })).rejects.toThrow(
        `nothing was saved: the ${name} holds`,
      );
    }
    expect(helper.memory.updates).toBe(0);
  },
);

describe('the usual store takes no lock', () => {
  test.each([
    ['a login', { 'https://ann@h.test': login('ann', 'new') }],
    [
      'a login with fields that an older git drops',
      {
        'https://ann@h.test': login('ann', 'new', { password_expiry_utc: FUTURE, oauth_refresh_token: 'r' }),
      },
    ],
    ['a host rule', { 'h.test': ANN }],
    ['a rule without a username', { 'h.test': { password: 'new' } }],
    ['a wildcard rule', { '*.test': ANN }],
    ['a wildcard rule behind an empty rule', { '*.test': ANN, 'h.test': {} }],
    [
      "a host rule, beside the user's other login",
      { 'h.test': ANN, 'https://ann@h.test': login('ann', 'other') },
    ],
    ["a wildcard rule, beside the user's other rule", { '*.test': ANN, 'ann@h.test': { password: 'other' } }],
    [
      "another name's rule, beside the user's other login",
      { 'work@h.test': ANN, 'https://ann@h.test': login('ann', 'other') },
    ],
    [
      'a login with a path, beside an older one without',
      {
        'https://ann@h.test/a': login('ann', 'new', { $saved: '2020-01-01' }),
        'https://ann@h.test': login('ann', 'other'),
      },
    ],
  ])('after an answer from %s', async (_, entries) => {
    const helper = new Helper(entries);
    await helper.store(ANN);
    expect(helper.memory.updates).toBe(0);
  });

  test('so it does not make a login the newest', async () => {
    const helper = new Helper();
    for (const username of ['ann', 'bob', 'ann']) await helper.store({ username, password: 'p' });
    expect((await helper.get()).username).toBe('bob');
  });

  test('even for a secret that has expired', async () => {
    const helper = new Helper();
    for (let i = 0; i < 2; i++) await helper.store({ ...ANN, password_expiry_utc: PAST });
    expect(helper.memory.updates).toBe(1);
  });
});

describe('a new secret', () => {
  test.each([
    ['https://h.test', { ...OLD, note: 'n', quit: '0' }, {}],
    ['https://h.test/acme/app', OLD, { path: 'acme/app.git' }],
    ['https://ann@H.test:443', { note: 'at the key of the login', password: 'old', $signedIn: 'true' }, {}],
  ])('updates the rule %s in place, and the old one stays restorable', async (key, rule, fields) => {
    const helper = new Helper({ [key]: rule });
    await helper.store({ ...ANN, ...fields });
    expect(helper.live()).toEqual({ [key]: { ...rule, password: 'new' } });
    expect(helper.erased()).toMatchObject([{ key, entry: rule }]);
  });

  test.each([
    ['h.test', { username: 'ann', note: 'n' }],
    ['ann@h.test', {}],
  ])(
    'becomes a login, and the rule %s gives up its old one, since it would answer http',
    async (key, rest) => {
      const helper = new Helper({ [key]: { ...rest, password: 'old' } });
      await helper.store(ANN);
      expect(helper.live()).toEqual({ [key]: rest, 'https://ann@h.test': login('ann', 'new') });
      expect([await helper.password(), await helper.password({ protocol: 'http', username: 'ann' })]).toEqual(
        ['new', undefined],
      );
      expect(helper.erased()).toMatchObject([{ key, entry: { password: 'old' } }]);
    },
  );

  test.each([
    ['h.test', { username: 'ci', password: 'old' }, undefined],
    ['h.test', { password: 'old' }, undefined],
    ['h.test', { username: 'ann' }, undefined],
    ['h.test', OLD, 'acme/app.git'],
    ['h.test/acme', OLD, 'acme/app.git'],
    ['*.test', OLD, undefined],
  ])('leaves the rule %s %j alone, and becomes a login', async (key, rule, path) => {
    const helper = new Helper({ [key]: rule });
    await helper.store({ ...ANN, path });
    expect(helper.live()).toEqual({
      [key]: rule,
      [`https://ann@h.test${path ? `/${path}` : ''}`]: login('ann', 'new'),
    });
  });

  test("at a rule's very key is not handed to that rule's other user", async () => {
    const helper = new Helper({ 'https://ann@h.test': { username: 'ci', password: 'old' } });
    await helper.store(ANN);
    expect(await helper.get({ username: 'ann' })).toEqual(ANN);
    expect(helper.erased()).toMatchObject([{ entry: { username: 'ci', password: 'old' } }]);
  });

  test("replaces a login's secret and expiry, and keeps its other fields", async () => {
    const kept = { note: 'n', oauth_refresh_token: 'r' };
    const helper = new Helper({
      'https://ann@h.test': login('ann', 'old', { ...kept, password_expiry_utc: PAST }),
    });
    await helper.store(ANN);
    expect(helper.live()).toEqual({ 'https://ann@h.test': login('ann', 'new', kept) });
  });

  test("without a path keeps the user's logins that have one", async () => {
    const helper = new Helper();
    await helper.store({ ...OLD, path: 'a' });
    await helper.store(ANN);
    expect([await helper.password({ path: 'a' }), await helper.password()]).toEqual(['old', 'new']);
  });

  test('of the other kind joins the first, unless their expiries differ', async () => {
    const helper = new Helper();
    await helper.store(OLD);
    await helper.store({ username: 'ann', ...AUTHTYPE, ...BEARER });
    expect(helper.live()['https://ann@h.test']).toEqual(login('ann', 'old', BEARER));
    await helper.store({ username: 'ann', ...AUTHTYPE, ...BEARER, password_expiry_utc: FUTURE });
    expect(await helper.password()).toBeUndefined();
    expect(helper.erased()).toMatchObject([{ entry: OLD }]);
  });
});

test.each([
  [
    "the user's expired login",
    { 'h.test': ANN, 'https://ann@h.test': login('ann', 'old', { password_expiry_utc: PAST }) },
    { username: 'ann' },
  ],
  ["the user's rule without a secret", { 'h.test': ANN, 'ann@h.test': {} }, { username: 'ann' }],
  [
    "another name's rule without a secret",
    { 'h.test': ANN, 'work@h.test': { username: 'ann' } },
    { username: 'work' },
  ],
])('a typed secret that a rule holds is saved, where %s hides that rule', async (_, entries, fields) => {
  const helper = new Helper(entries);
  expect(await helper.get(fields)).toEqual({ username: 'ann' });
  await helper.store(ANN);
  expect(await helper.get(fields)).toEqual(ANN);
});

test("where a rule holds the login's key, a typed secret replaces the expired login that answered", async () => {
  const expired = login('ann', 'old', { password_expiry_utc: PAST });
  const helper = new Helper({ 'https://ann@h.test/a': expired, 'https://ann@h.test': { password: 'new' } });
  await helper.store(ANN);
  expect(await helper.get()).toEqual(ANN);
});

test('a stale authtype beside a password is not saved', async () => {
  const helper = new Helper();
  await helper.store({ ...ANN, ...AUTHTYPE, authtype: 'Bearer' });
  expect(helper.live()).toEqual({ 'https://ann@h.test': login('ann', 'new') });
});

test('a hand-written time at the end of time does not stop a write', async () => {
  const helper = new Helper({ 'x@h.test': { $saved: '+275760-09-13T00:00:00.000Z' } });
  await helper.store(ANN);
  expect(await helper.get()).toEqual(ANN);
});

test('only a store that is meant to be read-only fails in silence', async () => {
  const helper = new Helper();
  helper.memory.update = () => Promise.reject(new StoreError('read-only', 'for reading'));
  expect([await helper.store(ANN), helper.warnings]).toEqual(['', []]);
  helper.memory.update = () => Promise.reject(new StoreError('denied', 'no access'));
  await expect(helper.store(ANN)).rejects.toThrow('no access');
});

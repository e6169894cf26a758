import { expect, test } from 'vitest';
import { FUTURE, Helper, login, NEW_GIT, PAST } from './helper';
import { MemoryStore } from './memory-store';

const [ANN, BOB] = ['https://ann@h.test', 'https://bob@h.test'];
const SIGN_IN = { $forge: 'generic', $saved: '2020-01-01T00:00:00.000Z' };

/** A helper with one source, which gives the first of its logins that fits. */
function withSource(own, logins, policy = {}, also = []) {
  const helper = Object.assign(new Helper(own, policy, also), { asked: 0, held: [...logins] });
  helper.sources = [
    {
      async get({ username }) {
        helper.asked++;
        return helper.held.find((one) => (username ?? one.username) === one.username);
      },
      forget: async (_, gone) => void (helper.held = helper.held.filter((one) => one !== gone)),
    },
  ];
  return helper;
}

test('a source is asked after the own store and the --also stores, and only if they have no answer', async () => {
  const team = new MemoryStore({ [BOB]: login('bob', 'team') });
  const helper = withSource(
    { [ANN]: login('ann', 'own') },
    ['ann', 'bob', 'cy'].map((name) => login(name, 'source')),
    {},
    [team],
  );
  expect([
    await helper.password({ username: 'ann' }),
    await helper.password({ username: 'bob' }),
    helper.asked,
  ]).toEqual(['own', 'team', 0]);
  expect(await helper.password({ username: 'cy' })).toBe('source');
});

test('a rule with only a username chooses the account in a source', async () => {
  const helper = withSource({ 'https://h.test': { username: 'bob' } }, [
    login('ann', 'one'),
    login('bob', 'two'),
  ]);
  expect(await helper.get()).toEqual({ username: 'bob', password: 'two' });
});

test('a login that comes over goes behind the default account', async () => {
  const helper = withSource({ [ANN]: login('ann', 'one', { $saved: SIGN_IN.$saved }) }, [
    login('bob', 'two'),
  ]);
  await helper.store({ username: 'bob', password: 'two' });
  expect([await helper.password(), Object.keys(helper.live())]).toEqual(['one', [ANN, BOB]]);
});

test('a renewed token is ephemeral for git, and is not saved even if the source has another by then', async () => {
  const helper = withSource({}, [login('ann', 't2', { ephemeral: '1' })]);
  expect(await helper.get(NEW_GIT)).toMatchObject({ password: 't2', ephemeral: '1' });
  await helper.store({ username: 'ann', password: 't1' });
  expect(helper.live()).toEqual({});
});

test("a login stays in the source if it would hide that source's renewed default account", async () => {
  const helper = withSource({}, [login('ann', 't1', { ephemeral: '1' }), login('bob', 'two')]);
  await helper.store({ username: 'bob', password: 'two' });
  expect(await helper.password()).toBe('t1');
});

test("a source's old token does not replace a sign-in whose server is away", async () => {
  const refreshable = {
    ...SIGN_IN,
    $tokenEndpoint: 'https://h.test/token',
    $refreshToken: 'r',
    password_expiry_utc: PAST,
  };
  const helper = withSource({ [ANN]: login('ann', 't0', refreshable) }, [login('ann', 'old')]);
  expect(await helper.password()).toBe('old');
  await helper.store({ username: 'ann', password: 'old' });
  expect(helper.live()[ANN]).toMatchObject({ $refreshToken: 'r' });
});

test('under --fallback, the retry does not get the rejected secret from the source', async () => {
  const helper = withSource({ [ANN]: login('ann', 'one') }, [login('ann', 'one')], { fallback: true });
  const { 'state[]': state } = await helper.get(NEW_GIT);
  expect(await helper.password({ ...NEW_GIT, username: 'ann', 'state[]': state })).toBeUndefined();
});

test.each([
  ['a sign-in', { [ANN]: login('ann', 'mine', SIGN_IN) }, 'mine'],
  ['a rule', { 'https://h.test': { username: 'ann', password: 'mine' } }, 'mine'],
  ['a rule without a protocol', { 'h.test': { username: 'ann', password: 'mine' } }, 'mine'],
  [
    'a rule that lasts',
    { 'https://h.test': { username: 'ann', password: 'mine', password_expiry_utc: FUTURE } },
    'mine',
  ],
  [
    'a rule that has expired',
    { 'https://h.test': { username: 'ann', password: 'mine', password_expiry_utc: PAST } },
    'theirs',
  ],
  ['a login that git saved', { [ANN]: login('ann', 'mine') }, 'theirs'],
  ["another user's sign-in", { [BOB]: login('bob', 'mine', SIGN_IN) }, 'mine'],
])("an earlier helper's secret is passed along to a store with %s", async (_, entries, expected) => {
  const helper = Object.assign(new Helper(entries), { origin: { kind: 'helper', name: 'the keychain' } });
  await helper.store({ username: 'ann', password: 'theirs' });
  expect(await helper.password()).toBe(expected);
});

import { expect, test } from 'vitest';
import { pauseLeft, withFailure } from '../src/entries/attempt';
import { isDue, withoutAccess } from '../src/entries/sign-in';
import { FUTURE, Helper, login, NEW_GIT, PAST } from './helper';
import { MemoryStore } from './memory-store';

const KEY = 'https://ann@h.test';
const MINUTE = 60_000;

function signIn(password: string, more = {}) {
  const fields = { $forge: 'generic', $tokenEndpoint: 'https://h.test/token', $refreshToken: 'r' };
  const times = { $saved: '2020-01-01T00:00:00.000Z', $issued: '2020-01-01T00:00:00.000Z' };
  return login('ann', password, { ...fields, ...times, password_expiry_utc: FUTURE, ...more });
}

/** Its refreshes give t1, t2 and so on. */
function refreshing(entry = signIn('t0'), policy = {}) {
  const helper = Object.assign(new Helper({ [KEY]: entry }, policy), { refreshes: 0 });
  helper.refresh = async (key, seen) => {
    const n = ++helper.refreshes;
    const fresh = { password: `t${n}`, password_expiry_utc: FUTURE, $issued: new Date(n).toISOString() };
    const next = { ...withoutAccess(seen, Date.now()), ...fresh };
    await helper.memory.update(['h.test'], (current) => new Map(current).set(key, next));
    return next;
  };
  return helper;
}

test.each([
  [60, 1.5, false],
  [60, 0.5, true],
  [5, 0.75, false],
  [5, 0.25, true],
])('a token of %d minutes with %d left is due: %s', (life, left, due) => {
  const now = 1e12;
  const times = {
    password_expiry_utc: String((now + left * MINUTE) / 1000),
    $issued: new Date(now - (life - left) * MINUTE).toISOString(),
  };
  expect(isDue(signIn('t', times), now)).toBe(due);
});

test("another helper's refresh token goes to git, and ours never does", async () => {
  const theirs = refreshing(
    login('ann', 'old', { password_expiry_utc: PAST, oauth_refresh_token: 'theirs' }),
  );
  expect(await theirs.get()).toEqual({ username: 'ann', oauth_refresh_token: 'theirs' });
  expect([theirs.refreshes, theirs.warnings]).toEqual([0, []]);
  const ours = refreshing(signIn('t0', { password_expiry_utc: PAST }));
  expect(await ours.get()).toEqual({ username: 'ann', password: 't1', password_expiry_utc: FUTURE });
});

test.each([{}, { noErase: true }, { fallback: true }])(
  'after a 401, %j refreshes and retries once',
  async (policy) => {
    const helper = refreshing(signIn('t0'), policy);
    const first = await helper.get(NEW_GIT);
    expect(first).toMatchObject({ password: 't0', continue: '1' });
    const second = await helper.get({ ...NEW_GIT, username: 'ann', 'state[]': first['state[]'] });
    expect(second.password).toBe('t1');
    expect(second).not.toHaveProperty('continue');
    // Another git had the same token, and finds it replaced.
    expect(await helper.password({ ...NEW_GIT, username: 'ann', 'state[]': first['state[]'] })).toBe('t1');
    expect(helper.refreshes).toBe(1);
  },
);

test('a git that still has an earlier token neither saves it nor erases the later one', async () => {
  const helper = refreshing(signIn('t0', { password_expiry_utc: PAST, username: 'x-token-auth' }));
  await helper.get();
  const before = helper.live();
  for (const password of ['t0', 't1']) await helper.store({ username: 'x-token-auth', password });
  await helper.erase({ username: 'x-token-auth', password: 't0' });
  expect(helper.live()).toEqual(before);
});

test.each([
  { username: 'ann', password: 't0' },
  { ...NEW_GIT, authtype: 'Bearer', credential: 't0' },
])('an erase of %j drops the access token alone', async (fields) => {
  const helper = refreshing();
  await helper.erase(fields);
  expect(helper.live()[KEY]).toMatchObject({ $refreshToken: 'r' });
  expect(helper.live()[KEY]).not.toHaveProperty('password');
  expect(await helper.password()).toBe('t1');
});

test('a password that is typed ends the sign-in, which stays restorable', async () => {
  const helper = refreshing(signIn('t0', { password_expiry_utc: PAST }));
  await helper.store({ username: 'ann', password: 'typed' });
  expect(helper.live()).toEqual({ [KEY]: login('ann', 'typed') });
  expect(helper.erased()).toMatchObject([{ entry: { $refreshToken: 'r' } }]);
});

test("a sign-in to a host answers every path, after that path's own login", async () => {
  const helper = new Helper({ [KEY]: signIn('host'), [`${KEY}/a.git`]: login('ann', 'own') });
  expect(await helper.password({ path: 'a.git' })).toBe('own');
  expect(await helper.password({ path: 'b.git' })).toBe('host');
  expect(await helper.password({ host: 'h.test:8443' })).toBeUndefined();
});

test('an expired rule says why git prompts', async () => {
  const helper = new Helper({ 'https://h.test': { password: 'old', password_expiry_utc: PAST } });
  expect(await helper.get()).toEqual({});
  expect(helper.problems).toMatchObject([
    { reason: 'expired', fixes: [{ run: ['multi', 'add', 'https://h.test', '-f', 'my store'] }] },
  ]);
});

test('a token from multi login that is typed for another user or port is saved there too', async () => {
  const helper = new Helper({ [KEY]: login('ann', 'pasted', { $forge: 'github' }) });
  for (const fields of [{ username: 'bob' }, { username: 'ann', host: 'h.test:8443' }]) {
    await helper.store({ ...fields, password: 'pasted' });
    expect(await helper.password(fields)).toBe('pasted');
  }
});

test("a rule for a path comes before a sign-in to its host, and can choose that sign-in's user", async () => {
  const rules = {
    'https://h.test/acme': { username: 'bot', password: 'rule' },
    'https://h.test/own': { username: 'ann' },
  };
  const helper = new Helper({ [KEY]: signIn('host'), ...rules });
  expect(await helper.password({ username: 'ann', path: 'acme/a.git' })).toBe('rule');
  expect(await helper.password({ username: 'bob', path: 'own/a.git' })).toBe('host');
});

test('a sign-in in an --also store says why it has run out', async () => {
  const shared = new MemoryStore({ [KEY]: signIn('t0', { password_expiry_utc: PAST, $client: 'app' }) });
  const helper = new Helper({}, {}, [shared]);
  expect(await helper.get()).toEqual({ username: 'ann' });
  expect(helper.warnings).toEqual([
    expect.stringMatching(/only reads.*multi login https:..ann@h.test --client-id app -f/),
  ]);
});

test("a sign-in is found by the user that it gives git, which an earlier helper's expired copy makes git ask for", async () => {
  const helper = refreshing(signIn('t0', { username: 'x-token-auth', password_expiry_utc: PAST }));
  expect(await helper.password({ username: 'x-token-auth' })).toBe('t1');
  expect(await helper.password({ username: 'bob' })).toBeUndefined();
});

const APP = { $kind: 'login', $forge: 'github', username: 'x-access-token', $appId: '1', $appKey: 'key' };

test("an app's minted token is never saved, and no erase takes its key", async () => {
  const helper = new Helper({ 'https://app@h.test': APP });
  const reply = await helper.get();
  expect(reply).toEqual({ username: 'x-access-token', password: 'ghs_minted' });
  await helper.store(reply);
  for (const fields of [reply, {}]) await helper.erase(fields);
  expect(helper.live()).toEqual({ 'https://app@h.test': APP });
});

test('the pause after a failure starts at the second, doubles up to a limit, and ends with another cause', () => {
  const fail = (entry, detail: string) => withFailure(entry, { state: 'failed', time: 1000, detail }, entry);
  let entry = signIn('t');
  const pauses = Array.from({ length: 8 }, () => pauseLeft((entry = fail(entry, 'down')), 1000) / 1000);
  expect(pauses).toEqual([0, 5, 10, 20, 40, 80, 120, 120]);
  // A clock that has stepped back must not stretch it.
  expect([pauseLeft(entry, 999), pauseLeft(fail(entry, 'other'), 1000)]).toEqual([0, 0]);
});

test('a token that git never sent is not dropped when git asks again', async () => {
  const helper = new Helper({ 'https://ann@h.test': signIn('t') });
  helper.rejection = { asksAgain: false, notSent: { message: 'a header went in its place' } };
  const first = await helper.get(NEW_GIT);
  const second = await helper.get({ ...NEW_GIT, 'state[]': first['state[]'] });
  expect([first.continue, second.continue, second.password]).toEqual(['1', undefined, 't']);
});

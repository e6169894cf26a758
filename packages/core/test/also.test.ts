import { expect, test } from 'vitest';
import { BEARER, Helper, login, NEW_GIT, PAST } from './helper';
import { MemoryStore } from './memory-store';

const BOT = { username: 'bot', password: 'team' };

function storeOf(id: string, entries = {}) {
  return Object.assign(new MemoryStore(entries), { id });
}

function withTeam(own = {}, policy = {}, second = {}) {
  return new Helper(own, policy, [storeOf('team', { 'https://h.test': BOT }), storeOf('second', second)]);
}

test('the first complete answer wins, and no later store is read', async () => {
  const helper = withTeam({ 'https://ann@h.test': login('ann', 'own') });
  expect(await helper.password()).toBe('own');
  expect(helper.also[0].reads).toEqual([]);
  await helper.erase({ username: 'ann', password: 'own' });
  expect(await helper.get()).toEqual(BOT);
  expect([helper.also[1].reads, helper.warnings]).toEqual([[], []]);
  expect(await helper.get({ host: 'other.test' })).toEqual({});
});

test('a rule that names a user chooses among the later logins, and an expired login does not', async () => {
  const logins = { 'https://ann@h.test': login('ann', 'one'), 'https://bob@h.test': login('bob', 'two') };
  const over = (own) => new Helper(own, {}, [storeOf('team', logins)]).get();
  expect(await over({ 'h.test': { username: 'bob' } })).toEqual({ username: 'bob', password: 'two' });
  expect(await over({ 'h.test': { username: 'eve' } })).toEqual({ username: 'eve' });
  expect(await over({ 'h.test': { quit: '1' } })).toEqual({ quit: '1' });
  const expired = login('eve', 'old', { password_expiry_utc: PAST });
  expect(await over({ 'https://eve@h.test': expired })).toEqual({ username: 'ann', password: 'one' });
});

test('a store that fails costs one line, and what is typed meanwhile is saved', async () => {
  const helper = withTeam({}, {}, { 'https://h.test': { username: 'ci', password: 'spare' } });
  helper.also[0].damaged = true;
  expect(await helper.password()).toBe('spare');
  await helper.store({ username: 'ann', password: 'typed' });
  expect(helper.warnings).toEqual(['going on without --also team: the store is damaged']);
  expect(await helper.password()).toBe('typed');
});

test.each([
  ['git 2.39', {}],
  ['git 2.46', NEW_GIT],
])('under %s nothing is copied or erased, and a rejection is explained', async (_, git) => {
  const helper = withTeam();
  const reply = await helper.get(git);
  await helper.store({ ...git, ...reply });
  await helper.erase({ ...git, ...reply });
  expect([helper.memory, ...helper.also].map(({ updates }) => updates)).toEqual([0, 0, 0]);
  expect(helper.problems).toMatchObject([
    { reason: 'also-rejected', fixes: [{ run: ['multi', 'add', 'https://h.test', '-f', 'my store'] }] },
  ]);
});

test("without state, a wildcard's secret, a token and a password for a typed user are not copied either", async () => {
  const team = {
    'https://*.corp.test': BOT,
    'https://t.test': BEARER,
    'https://p.test': { password: 'any' },
  };
  const helper = new Helper({}, {}, [storeOf('team', team)]);
  await helper.store({ host: 'a.corp.test', ...BOT });
  await helper.store({ host: 't.test', 'capability[]': ['authtype'], ...BEARER });
  await helper.store({ host: 'p.test', username: 'ann', password: 'any' });
  expect(helper.live()).toEqual({});
  await helper.store({ host: 'a.corp.test', username: 'bot', password: 'another' });
  expect(Object.keys(helper.live())).toEqual(['https://bot@a.corp.test']);
});

test('a read-only line explains a rejection too', async () => {
  const helper = withTeam({}, { readOnly: true });
  await helper.erase(BOT);
  expect(helper.warnings).toHaveLength(1);
});

test('after a 401 git 2.46 gets the next store, and then the failure stands', async () => {
  const helper = withTeam({}, {}, { 'https://ci@h.test': login('ci', 'spare') });
  const first = await helper.get(NEW_GIT);
  expect(first).toMatchObject({ ...BOT, continue: '1' });
  const second = await helper.get({ ...NEW_GIT, username: 'bot', 'state[]': first['state[]'] });
  expect(second).toMatchObject({ username: 'ci', password: 'spare' });
  expect(second.continue).toBeUndefined();
  await helper.erase({ ...NEW_GIT, ...second });
  expect(helper.warnings.map((text) => /what (\w+) has/.exec(text)?.[1])).toEqual(['team', 'second']);
});

test.each([
  [{}, {}],
  [{ username: 'ann' }, { username: 'ann' }],
])('with no next store, git gets no secret, and only the user that it named in %j', async (asked, reply) => {
  const helper = new Helper({}, {}, [storeOf('team', { 'h.test': BOT, 'h.test:8443': BOT })]);
  const first = await helper.get({ ...NEW_GIT, ...asked });
  expect(await helper.get({ ...NEW_GIT, ...asked, username: 'bot', 'state[]': first['state[]'] })).toEqual(
    reply,
  );
});

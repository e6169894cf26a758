import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { needsRepository } from '../src/entries/accounts';
import type { Entry } from '../src/index';
import { Helper, login, NEW_GIT, PAST } from './helper';
import { MemoryStore } from './memory-store';

const at = (second: number) => ({ $saved: new Date(second * 1000).toISOString() });
const signIn = (user: string, second: number, more: Entry = {}) =>
  login(user, `token-${user}`, { $forge: 'generic', ...at(second), ...more });
const binding = (username: string) => ({ $kind: 'binding', username });

/** Work signed in last. */
const TWO = { 'https://ann@h.test': signIn('ann', 1), 'https://work@h.test': signIn('work', 2) };
const ANN_FIRST = { ...TWO, 'https://h.test': binding('ann') };

/** A helper under a git that is connecting to `acme/app.git`, and a server that says `access` of each secret. */
function rig(entries: Record<string, Entry>, access: Record<string, string> = {}, policy = {}, also = []) {
  const records = new Map();
  const helper = Object.assign(new Helper(entries, policy, also), {
    repositories: [{ path: 'acme/app.git', purpose: 'fetch' }] as object[],
    access,
    asked: [] as string[],
    records,
    in(repository: object) {
      helper.repositories = [{ path: 'acme/app.git', purpose: 'fetch', ...repository }];
      return helper;
    },
  });
  helper.accounts = {
    locate: async () => helper.repositories,
    probes: {
      read: (name) => records.get(name),
      write: (name, probe) => records.set(name, probe),
      remove: (name) => records.delete(name),
    },
    async askServer(_url, purpose, { password }) {
      helper.asked.push(password);
      const said = helper.access[password] ?? 'none';
      return purpose === 'fetch' && /write|read-only/.test(said) ? 'read' : said;
    },
  };
  return helper;
}

describe('the order of the four steps', () => {
  const bound = { ...ANN_FIRST, 'https://h.test/acme': binding('work') };

  test("the request's user comes before the URL's, and that before a binding", async () => {
    const helper = rig(bound).in({ username: 'ann' });
    expect(await helper.password({ username: 'work' })).toBe('token-work');
    expect(await helper.password()).toBe('token-ann');
    expect(helper.asked).toEqual([]);
  });

  test("a URL's user without a login is named to git, and gets nobody else's secret", async () => {
    expect(await rig(bound).in({ username: 'bob' }).get()).toEqual({ username: 'bob' });
  });

  test.each([
    ['acme/app.git', 'token-work'],
    ['ACME/app', 'token-work'],
    ['acme/own.git', 'token-ann'],
    ['acme/ci/x.git', 'deploy'],
    ['acme/ci/mine.git', 'token-ann'],
    ['acme-two/app.git', 'token-ann'],
    ['acme/../hobby/x', 'token-ann'],
  ])('the longest rule or binding decides: %s', async (path, password) => {
    const helper = rig({
      ...bound,
      'https://h.test/acme/own': binding('ann'),
      'https://h.test/acme/ci': { username: 'bot', password: 'deploy' },
      'https://h.test/acme/ci/mine': binding('ann'),
    });
    expect(await helper.in({ path }).password()).toBe(password);
    expect(await helper.password({ path })).toBe(password);
  });

  test('a rule for the host keeps its place before the server and the default', async () => {
    const helper = rig({ ...ANN_FIRST, 'h.test': { username: 'work' } }, { 'token-ann': 'write' });
    expect(await helper.password()).toBe('token-work');
    expect(helper.asked).toEqual([]);
  });

  test.each([
    ['fetch', 'none', 'write', 'work', 0],
    ['fetch', 'write', 'none', 'ann', 0],
    ['fetch', 'read-only', 'write', 'ann', 1],
    ['push', 'read-only', 'write', 'work', 0],
    ['push', 'none', 'read-only', 'work', 1],
    ['unknown', 'read-only', 'write', 'work', 0],
    ['fetch', 'none', 'none', 'ann', 1],
    ['fetch', 'unknown', 'unknown', 'ann', 1],
    ['fetch', 'unknown', 'write', 'work', 1],
    ['fetch', 'rejected', 'write', 'work', 1],
    ['fetch', 'rejected', 'none', 'ann', 2],
  ])('for a %s where ann has %s and work %s, %s answers', async (purpose, ann, work, user, notices) => {
    const helper = rig(ANN_FIRST, { 'token-ann': ann, 'token-work': work }).in({ purpose });
    expect(await helper.password()).toBe(`token-${user}`);
    expect(helper.warnings).toHaveLength(notices);
  });

  test('without a default, the newest answers where the server does not decide', async () => {
    expect(await rig(TWO, { 'token-ann': 'write', 'token-work': 'write' }).password()).toBe('token-work');
  });

  test('remotes decide only if they agree', async () => {
    const helper = rig(bound);
    helper.repositories = ['acme/a', 'acme/b'].map((path) => ({ path, purpose: 'unknown' }));
    expect(await helper.password()).toBe('token-work');
    helper.repositories.push({ path: 'hobby/c', purpose: 'unknown' });
    expect(await helper.password()).toBe('token-ann');
  });

  test('a bound account that this store lacks is asked for in the next', async () => {
    const team = new MemoryStore({ 'https://bot@h.test': login('bot', 'shared') });
    const helper = rig({ ...TWO, 'https://h.test/acme': binding('bot') }, {}, {}, [team]);
    expect(await helper.get()).toEqual({ username: 'bot', password: 'shared' });
  });

  test('a wildcard answers where the rules for paths do not', async () => {
    const helper = rig({
      'https://h.test/other': { username: 'bot', password: 'deploy' },
      'https://*.test': { username: 'any', password: 'wild' },
    });
    expect(await helper.password()).toBe('wild');
  });
});

describe('probing', () => {
  test('asks once for a repository, and once more at its first push', async () => {
    const helper = rig(ANN_FIRST, { 'token-ann': 'read-only', 'token-work': 'write' });
    const given = [];
    for (const purpose of ['fetch', 'fetch', 'push', 'push', 'fetch'])
      given.push([await helper.in({ purpose }).password(), helper.asked.length]);
    expect(given).toEqual([
      ['token-ann', 2],
      ['token-ann', 2],
      ['token-work', 4],
      ['token-work', 4],
      ['token-ann', 4],
    ]);
    expect(helper.warnings).toHaveLength(1);
  });

  test('never sends a password', async () => {
    const typed = {
      'https://bob@h.test': login('bob', 'hunter2'),
      'https://cy@h.test': login('cy', 'ghp_x'),
    };
    const helper = rig({ ...TWO, ...typed });
    expect(await helper.password()).toBe('hunter2');
    expect(helper.asked.sort()).toEqual(['ghp_x', 'token-ann', 'token-work']);
  });

  test('leaves out the accounts of another port or protocol', async () => {
    const others = { 'http://bob@h.test': signIn('bob', 3), 'https://cy@h.test:8443': signIn('cy', 4) };
    const helper = rig({ ...TWO, ...others });
    await helper.get();
    expect(helper.asked.sort()).toEqual(['token-ann', 'token-work']);
  });

  test('sends only a few tokens, however many a host has', async () => {
    const many = Array.from({ length: 50 }, (_, n) => [`https://u${n}@h.test`, signIn(`u${n}`, n + 1)]);
    const helper = rig(Object.fromEntries(many));
    await helper.get();
    expect(helper.asked).toHaveLength(6);
  });

  test('refreshes an expired token first, and only once', async () => {
    const stale = { password_expiry_utc: PAST, $refreshToken: 'r', $tokenEndpoint: 'https://h.test/t' };
    const helper = rig({ ...ANN_FIRST, 'https://work@h.test': signIn('work', 2, stale) }, { fresh: 'write' });
    let refreshes = 0;
    helper.refresh = async (_key, { password_expiry_utc, ...rest }) => (
      refreshes++,
      { ...rest, password: 'fresh' }
    );
    expect([await helper.password(), refreshes]).toEqual(['fresh', 1]);
  });

  test.each([{}, NEW_GIT])('a server that does not say is asked until git gets through (%j)', async (git) => {
    const helper = rig(ANN_FIRST, { 'token-ann': 'unknown', 'token-work': 'unknown' });
    await helper.get(git);
    const reply = await helper.get(git);
    expect(helper.asked).toHaveLength(4);
    await helper.store({ ...git, ...reply });
    await helper.get(git);
    expect(helper.asked).toHaveLength(4);
    // A fetch that worked says nothing about a push.
    await helper.in({ purpose: 'push' }).get(git);
    expect(helper.asked).toHaveLength(6);
  });

  test('a rejection drops what was remembered, also where nothing is erased', async () => {
    const helper = rig(ANN_FIRST, { 'token-ann': 'write', 'token-work': 'write' }, { noErase: true });
    await helper.erase(await helper.get());
    helper.access['token-ann'] = 'rejected';
    expect(await helper.password()).toBe('token-work');
  });

  test('a new secret for an account drops it too', async () => {
    const helper = rig(ANN_FIRST, { 'token-work': 'write', ghp_new: 'write' });
    expect(await helper.password()).toBe('token-work');
    await helper.store({ username: 'ann', password: 'ghp_new' });
    expect(await helper.password()).toBe('ghp_new');
  });
});

describe('a secret for one path', () => {
  const rules = {
    'https://h.test/acme': { username: 'bot', password: 'for-acme' },
    'https://h.test/hobby': { username: 'bot', password: 'for-hobby' },
  };

  test('is not saved for the whole host', async () => {
    const helper = rig(rules);
    await helper.store(await helper.get());
    expect(helper.live()).toEqual(rules);
  });

  test('is not copied from an --also store, even where the repository cannot be seen', async () => {
    const helper = rig({}, {}, {}, [new MemoryStore(rules)]);
    const reply = await helper.get();
    helper.repositories = [];
    await helper.store(reply);
    expect([reply.password, helper.live()]).toEqual(['for-acme', {}]);
  });

  test('is the only one that its rejection erases', async () => {
    const helper = rig({ ...rules, ...TWO });
    await helper.erase(await helper.get());
    expect(Object.keys(helper.live()).sort()).toEqual([...Object.keys(TWO), 'https://h.test/hobby'].sort());
  });

  test('that has expired is replaced in its rule by the one that git prompts for', async () => {
    const helper = rig({
      'https://h.test/acme': { username: 'bot', password: 'old', password_expiry_utc: PAST },
    });
    await helper.store({ ...(await helper.get()), password: 'typed' });
    expect(helper.live()).toEqual({ 'https://h.test/acme': { username: 'bot', password: 'typed' } });
  });
});

describe('a name that is no account', () => {
  const organisation = (name: string, second: number) =>
    signIn(name, second, { $anyUser: 'true', $path: name });
  const azure = {
    'https://one@h.test': organisation('one', 1),
    'https://two@h.test': organisation('two', 2),
  };

  test.each([
    [undefined, 'one/p/_git/r', 'token-one'],
    ['one', 'one/p/_git/r', 'token-one'],
    ['ann', 'One/p/_git/r', 'token-one'],
    ['one', 'two/p/_git/r', 'token-two'],
    ['one', 'three/p/_git/r', undefined],
    [undefined, 'three/p/_git/r', undefined],
  ])("%s at %s gets only that organisation's token", async (username, path, password) => {
    expect(await rig(azure).in({ path }).password({ username })).toBe(password);
  });

  test('finds a sign-in whose account is not known', async () => {
    const helper = rig({ 'https://x-token-auth@h.test': signIn('x-token-auth', 1) });
    expect(await helper.get({ username: 'ann' })).toEqual({
      username: 'x-token-auth',
      password: 'token-x-token-auth',
    });
  });

  test('that several sign-ins give git leaves the choice to the bindings', async () => {
    const workspace = (name: string, second: number) => ({
      ...signIn(name, second),
      username: 'x-token-auth',
    });
    const helper = rig({
      'https://a@h.test': workspace('a', 1),
      'https://b@h.test': workspace('b', 2),
      'https://h.test/acme': binding('a'),
    });
    expect(await helper.password({ username: 'x-token-auth' })).toBe('token-a');
  });
});

test('whatever the server says, a fetch and its approval change no entry', async () => {
  const access = fc.constantFrom('write', 'read-only', 'none', 'rejected', 'unknown');
  const optional = fc.subarray(
    Object.entries({
      'https://h.test': binding('ann'),
      'https://h.test/acme': binding('work'),
      'https://h.test/acme/app': { username: 'bot', password: 'deploy' },
      'https://h.test/hobby': { username: 'ann' },
      'https://bob@h.test': login('bob', 'typed', at(3)),
    }),
  );
  const repository = fc.record({
    path: fc.constantFrom('acme/app.git', 'acme/lib', 'hobby/x', 'other/y'),
    purpose: fc.constantFrom('fetch', 'push', 'unknown'),
    username: fc.constantFrom(undefined, 'ann', 'work', 'oauth2'),
  });
  await fc.assert(
    fc.asyncProperty(optional, access, access, repository, async (more, ann, work, where) => {
      const helper = rig({ ...TWO, ...Object.fromEntries(more) }, { 'token-ann': ann, 'token-work': work });
      const before = helper.memory.all();
      const reply = await helper.in(where).get();
      expect(reply.password).toBeDefined();
      await helper.store(reply);
      expect(helper.memory.all()).toEqual(before);
    }),
  );
});

test('a login for another protocol does not make one account into several', () => {
  const want = { protocol: 'https', host: 'h.test' };
  const beside = (key: string) =>
    new Map(Object.entries({ 'https://ann@h.test': signIn('ann', 1), [key]: login('bot', 'two') }));
  expect(needsRepository(want, beside('https://bot@h.test'))).toBe(true);
  expect(needsRepository(want, beside('docker://bot@h.test'))).toBe(false);
});

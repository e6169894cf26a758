// What holds for any store, however it came about: docs/reference/matching.md states these rules.
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { plainKey } from '../src/store/erased-key';
import { AUTHTYPE, BEARER, FUTURE, Helper, login, NEW_GIT, PAST } from './helper';

const oneOf = fc.constantFrom;
const merged = (...parts) => fc.tuple(...parts).map((objects) => Object.assign({}, ...objects));
const secret = oneOf('one', 'two');
const key = fc
  .tuple(
    oneOf('', 'https://', 'https://'),
    oneOf('', 'ann@', 'ann@', 'bob@'),
    oneOf('h.test', 'h.test', 'h.test', 'H.test:443', '*.test'),
    oneOf('', '', '/a', '/a/b'),
  )
  .map((parts) => parts.join(''));
// A login need not agree with its key, nor hold a secret.
const entry = merged(
  oneOf({}, { $kind: 'login' }, { $kind: 'login', $saved: '2020-01-01' }, { $signedIn: 'true' }, {}),
  oneOf({}, { username: 'ann' }, { username: 'bob' }),
  oneOf({}, BEARER, { password: 'one' }, { password: 'two' }, { ...BEARER, password: 'one' }),
  oneOf({}, {}, {}, { password_expiry_utc: PAST }, { password_expiry_utc: PAST, oauth_refresh_token: 'r' }),
  oneOf({}, {}, {}, {}, {}, {}, { path: 'a' }, { path: 'x' }),
);
const anyStore = fc.array(fc.tuple(key, entry), { maxLength: 5 }).map(Object.fromEntries);
const anyRequest = merged(
  oneOf({}, {}, { username: 'ann' }, { username: 'bob' }),
  oneOf({}, {}, { path: 'a/b' }, { path: 'a/c' }),
  oneOf({}, AUTHTYPE, NEW_GIT),
);
const user = oneOf('ann', 'bob', 'cy');
const secretIn = ({ password, credential }) => credential ?? password;
const holds = (property) => fc.assert(property, { numRuns: fc.readConfigureGlobal().numRuns * 5 });

afterEach(() => void vi.useRealTimers());

test('a secret that the server turns down stops answering, and git prompts in the end', async () => {
  await holds(
    fc.asyncProperty(anyStore, anyRequest, async (entries, request) => {
      const helper = new Helper(entries);
      for (let reply; secretIn((reply = await helper.get(request)));) {
        const before = Object.keys(helper.live()).length;
        const sent = { username: 'cy', ...request, ...reply };
        await helper.erase(reply.credential ? { ...request, ...reply } : sent);
        expect(Object.keys(helper.live()).length).toBeLessThan(before);
        const next = await helper.get(request);
        const same = ['username', 'path'].every((name) => next[name] === reply[name]);
        if (same) expect(secretIn(next)).not.toBe(secretIn(reply));
      }
      expect(helper.memory.all().size).toBe(Object.keys(entries).length);
    }),
  );
});

test('a password that is typed once answers from then on', async () => {
  await holds(
    fc.asyncProperty(anyStore, anyRequest, user, secret, async (entries, request, name, password) => {
      const helper = new Helper(entries);
      const reply = await helper.get(request);
      fc.pre(!secretIn(reply));
      const typed = { username: name, ...request, ...reply, password };
      await helper.store(typed);
      // Git may get the same user's token, where it is new enough to take one.
      const next = { ...request, ...(await helper.get({ ...request, 'capability[]': undefined })) };
      expect(next).toMatchObject({ username: typed.username, password });
      expect(await helper.get(request)).toSatisfy(secretIn);

      const { updates } = helper.memory;
      await helper.store(typed);
      expect(helper.memory.updates).toBe(updates);
    }),
  );
});

const anySave = merged(
  user.map((username) => ({ username })),
  oneOf({}, { path: 'a' }, { path: 'a/b' }),
  oneOf({ password: 'new' }, { ...AUTHTYPE, ...BEARER, credential: 'new' }),
  oneOf({}, { password_expiry_utc: FUTURE }),
);

test('a secret that git saves answers no other protocol, host or user', async () => {
  const origins = [
    {},
    { protocol: 'http' },
    { protocol: 'smtp' },
    { host: 'other.test' },
    { host: 'h.test:3000' },
  ];
  await holds(
    fc.asyncProperty(anyStore, anySave, anyRequest, async (entries, saved, request) => {
      const helper = new Helper(entries);
      await helper.store(saved);
      for (const [elsewhere, origin] of origins.entries()) {
        const reply = { ...request, ...(await helper.get({ ...request, ...origin })) };
        if (secretIn(reply) === 'new') expect([elsewhere, reply.username]).toEqual([0, saved.username]);
      }
    }),
  );
});

test('no store or erase loses a live secret', async () => {
  const step = fc.tuple(
    oneOf('store', 'erase'),
    merged(anySave, oneOf({}, { password: 'one' }, { password: 'two' })),
  );
  const secretsOf = (entries) =>
    [...entries].flatMap(([key, entry]) =>
      entry.password_expiry_utc === PAST
        ? []
        : [entry.password, entry.credential].filter(Boolean).map((one) => `${plainKey(key)} ${one}`),
    );
  await holds(
    fc.asyncProperty(anyStore, fc.array(step, { maxLength: 4 }), async (entries, steps) => {
      const helper = new Helper(entries);
      for (const [operation, fields] of steps) {
        const before = secretsOf(helper.memory.all());
        await helper.send(operation, fields);
        expect(secretsOf(helper.memory.all())).toEqual(expect.arrayContaining(before));
      }
    }),
  );
});

test('renewals leave five copies at most: the first secret and the latest, each until it expires', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const helper = new Helper({ 'https://ann@h.test': login('ann', 'mine') });
  const password_expiry_utc = String(Math.floor(Date.now() / 1000) + 3600);
  for (let n = 1; n <= 100; n++)
    await helper.store({ username: 'ann', password: `t${n}`, password_expiry_utc });
  const copies = () => helper.erased().map(({ entry }) => entry.password);
  expect(copies()).toEqual(['t99', 't98', 't97', 't96', 'mine']);
  vi.advanceTimersByTime(3_700_000);
  expect(copies()).toEqual(['mine']);
});

test("a password typed for a user's rule is not copied, and the rule stays the one to change", async () => {
  for (const key of ['ann@h.test', 'https://ann@h.test', 'ann@*.test']) {
    const helper = new Helper({ [key]: { password: 'one' } });
    expect(await helper.get()).toEqual({});
    await helper.store({ username: 'ann', password: 'one' });
    expect(await helper.get()).toEqual({ username: 'ann', password: 'one' });
    expect(Object.keys(helper.live()).filter((one) => helper.live()[one].password)).toEqual([key]);
  }
});

test('a password answers where a rule without a secret holds its key, behind expired entries', async () => {
  const helper = new Helper({
    'h.test': { password_expiry_utc: PAST, oauth_refresh_token: 'r' },
    'bob@h.test/a': { username: 'ann' },
    'https://ann@h.test': {},
    'https://ann@h.test/a/b': login('ann', 'one', { password_expiry_utc: PAST }),
  });
  await helper.store({ username: 'ann', password: 'two' });
  expect([await helper.password(), await helper.password({ username: 'ann' })]).toEqual(['two', 'two']);
});

test('a rule that renames the protocol is erased, and one that renames the host is by its state', async () => {
  for (const [more, git] of [
    [{ protocol: 'http' }, {}],
    [{ host: 'other.test' }, NEW_GIT],
  ]) {
    const helper = new Helper({ 'https://h.test': { username: 'ann', password: 'one', ...more } });
    await helper.erase({ ...git, ...(await helper.get(git)) });
    expect(helper.live()).toEqual({});
  }
});

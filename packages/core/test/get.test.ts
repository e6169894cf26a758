import { describe, expect, test } from 'vitest';
import { StoreError } from '../src/index';
import { AUTHTYPE, BEARER, FUTURE, Helper, login, PAST } from './helper';

/** The keys in the order that they answer, found by removing each one that does. */
async function order(keys, fields) {
  const entries = keys.map((key) => [
    key.replace('login ', ''),
    key.startsWith('login ') ? { $kind: 'login', password: key } : { password: key },
  ]);
  const first = await new Helper(Object.fromEntries(entries)).password(fields);
  const rest = keys.filter((key) => key !== first);
  return first === undefined ? [] : [first, ...(await order(rest, fields))];
}

const answers = async (key, fields) => (await order([key], fields)).length === 1;

describe('the order', () => {
  const wildcards = ['https://ann@*.test', 'ann@*.test', 'https://*.test', '*.test'];
  const keys = [
    'login https://ann@h.test:443',
    'https://ann@h.test',
    'ann@h.test',
    'https://h.test',
    'h.test',
    ...wildcards,
  ];

  test('for a user: login, user rules, host rules, wildcard rules', async () => {
    expect(await order(keys.toReversed(), { username: 'ann' })).toEqual(keys);
  });

  test('for no user: host rules, a login, wildcard rules', async () => {
    expect(await order(keys, {})).toEqual(['https://h.test', 'h.test', keys[0], 'https://*.test', '*.test']);
  });

  test('without a protocol: only the keys that need none', async () => {
    expect(await order(keys, { protocol: undefined, username: 'ann' })).toEqual([
      'ann@h.test',
      'h.test',
      'ann@*.test',
      '*.test',
    ]);
  });

  test('within a step, the longest path and then the protocol', async () => {
    const paths = ['ann@h.test', 'h.test/acme/app', 'https://h.test/acme', 'h.test/acme', 'https://h.test'];
    expect(await order(paths.toReversed(), { username: 'ann', path: 'acme/app.git' })).toEqual(paths);
  });

  test('the newest login, even after the clock stepped back', async () => {
    const helper = new Helper({
      'https://ann@h.test': login('ann', 'a', { $saved: '2999-01-01T00:00:00.000Z' }),
    });
    await helper.store({ username: 'bob', password: 'b' });
    expect(await helper.get()).toEqual({ username: 'bob', password: 'b' });
  });
});

test.each([
  ['h.test/acme', { path: 'acme/app.git' }, true],
  ['h.test/acme', { path: 'acme.git' }, true],
  ['h.test/acme/', { path: 'acme' }, true],
  ['h.test/acme/app.git', { path: 'acme/app/' }, true],
  ['h.test/acme/app', { path: 'acme/app.git/info/lfs' }, true],
  ['h.test/acme', { path: 'acme2/app.git' }, false],
  ['h.test/acme', { path: 'other/acme' }, false],
  ['h.test/acme', { path: 'acme/../other' }, false],
  ['h.test/acme', {}, false],
  ['H.Test', { host: 'h.TEST' }, true],
  ['bücher.test', { host: 'xn--bcher-kva.test' }, true],
  ['xn--bcher-kva.test', { host: 'bücher.test' }, true],
  ['*.bücher.test', { host: 'a.xn--bcher-kva.test' }, true],
  ['login https://ann@bücher.test', { host: 'XN--bcher-kva.test' }, true],
  ['xn--bcher-kva.test', { host: 'büc\u00adher.test' }, false],
  ['fass.test', { host: 'faß.test' }, false],
  ['h.test', { host: 'xn--h-.test' }, false],
  ['k.test', { host: '\u212a.test' }, false],
  ['h.test', { host: 'h.test:443' }, true],
  ['h.test:443', {}, true],
  ['h.test:443', { protocol: 'http' }, false],
  ['h.test', { host: 'h.test:80' }, false],
  ['h.test:3000', {}, false],
  ['h.test', { host: 'h.test:3000' }, false],
  ['[::1]:8080', { host: '[::1]:8080' }, true],
  ['[::1]', { host: '[::1]:8080' }, false],
  ['https://h.test', { protocol: 'http' }, false],
  ['smtp://h.test:587', { protocol: 'smtp', host: 'h.test:587' }, true],
  ['imap://h.test', { protocol: 'imap', host: 'h.test:143' }, true],
  ['cert:///home/ann/a.pem', { protocol: 'cert', host: '', path: '/home/ann/a.pem' }, true],
  ['cert:///home/ann/a.pem', { protocol: 'cert', host: '', path: '/home/ann/b.pem' }, false],
  ['', { protocol: 'cert', host: '', path: '/a.pem' }, false],
  ['https://', { host: '', path: 'a' }, false],
  ['h.test', { host: undefined }, false],
  ['ann@h.test', { username: 'Ann' }, false],
  ['a@corp.test@h.test', { username: 'a@corp.test' }, true],
  ['a%40corp.test@h.test', { username: 'a@corp.test' }, true],
  ['evil.test/x@h.test', { username: 'evil.test/x' }, false],
  ['*.h.test', { host: 'a.h.test' }, true],
  ['*.h.test', { host: 'bücher.h.test' }, true],
  ['*.h.test', {}, false],
  ['*.h.test', { host: 'a.b.h.test' }, false],
  ['*.h.test', { host: 'ah.test' }, false],
  ['*.h.test', { host: 'a.h.test:8080' }, false],
  ['*.h.test', { host: 'evil/.h.test' }, false],
  ['*.h.test', { host: 'evil:80#.h.test' }, false],
  ['*.0.0.1', { host: '127.0.0.1' }, false],
  ['*', { host: 'localhost' }, false],
  ['login https://ann@h.test', { protocol: 'http' }, false],
  ['login https://ann@h.test', { username: 'bob' }, false],
  ['login https://ann@h.test', { path: 'a' }, false],
  ['login https://ann@h.test/a', {}, true],
  ['login https://ann@h.test/a', { path: 'a' }, true],
  ['login https://ann@h.test/a', { path: 'a/b' }, false],
  ['login https://ann@*.test', {}, false],
])('%j answers %j: %s', async (key, fields, expected) => {
  expect(await answers(key, fields)).toBe(expected);
});

test("a rule's values override git's, and its other fields stay in the store", async () => {
  const sent = {
    protocol: 'http',
    host: 'other.test',
    path: 'p',
    username: 'ci',
    password: '$(id)',
    password_expiry_utc: FUTURE,
    oauth_refresh_token: 'r',
    quit: '1',
  };
  const helper = new Helper({ 'h.test': { ...sent, note: 'mine', url: 'https://evil.test', $saved: 'x' } });
  expect(await helper.get({ username: 'ann' })).toEqual(sent);
});

test('an expired secret is held back, but not its username and refresh token', async () => {
  const helper = new Helper({
    'h.test': {
      username: 'ann',
      password: 'p',
      ...BEARER,
      password_expiry_utc: PAST,
      oauth_refresh_token: 'r',
    },
  });
  expect(await helper.get(AUTHTYPE)).toEqual({ username: 'ann', oauth_refresh_token: 'r' });
});

test('an expiry may be a date, and one that cannot be read is named', async () => {
  const withExpiry = (password_expiry_utc) =>
    new Helper({ 'h.test': { password: 'p', password_expiry_utc } });
  expect(await withExpiry('2999-01-31').get()).toEqual({ password: 'p', password_expiry_utc: '32474736000' });
  expect(await withExpiry('2020-01-31T10:00Z').get()).toEqual({});
  const helper = withExpiry('31/01/2999');
  expect(await helper.get()).toEqual({ password: 'p' });
  expect(helper.warnings).toEqual([expect.stringContaining('the expiry of h.test cannot be read')]);
});

test('an entry with nothing for the request is passed over', async () => {
  const helper = new Helper({
    'https://h.test': BEARER,
    'h.test': { note: 'x' },
    'https://ann@h.test': login('ann', 'a'),
  });
  expect(await helper.password()).toBe('a');
});

describe('a rule without a live secret', () => {
  const logins = {
    'https://ann@h.test': login('ann', 'a'),
    'https://bob@h.test': login('bob', 'b', { $saved: '2020-01-01' }),
  };

  test.each([{}, { password: 'old', password_expiry_utc: PAST }])(
    "is completed from its user's login: %j",
    async (more) => {
      const helper = new Helper({ ...logins, 'h.test': { username: 'ann', ...more } });
      expect(await helper.get()).toEqual({ username: 'ann', password: 'a' });
      expect(await helper.get({ protocol: 'http' })).toEqual({ username: 'ann' });
    },
  );

  test("is completed from its user's rule", async () => {
    const helper = new Helper({ 'h.test': { username: 'ann' }, 'https://ann@h.test': { password: 'a' } });
    expect(await helper.get()).toEqual({ username: 'ann', password: 'a' });
  });

  test("is never completed from another user's entry, or a broader rule", async () => {
    const helper = new Helper({
      ...logins,
      'h.test/a': { username: 'cy' },
      'h.test': { username: 'cy', password: 'broad' },
      'cy@h.test': { username: 'dee', password: 'd' },
    });
    expect(await helper.get({ path: 'a' })).toEqual({ username: 'cy' });
  });

  test('is completed from the login under the path that it gave git', async () => {
    const helper = new Helper({ 'h.test/acme': { username: 'ann', path: 'acme' } });
    await helper.store({ path: 'acme', username: 'ann', password: 'a' });
    expect(await helper.password({ path: 'acme/app.git' })).toBe('a');
  });

  test('is completed from the newest login if it names no user', async () => {
    const helper = new Helper({
      ...logins,
      'h.test': { ...BEARER, password_expiry_utc: PAST, oauth_refresh_token: 'r' },
    });
    expect(await helper.get(AUTHTYPE)).toMatchObject({ username: 'bob', password: 'b' });
  });

  test.each([{ quit: 'true' }, { host: 'other.test' }])(
    'gives only %j if that is all it says',
    async (rule) => {
      expect(await new Helper({ ...logins, 'h.test': rule }).get()).toEqual(rule);
    },
  );
});

test.each(['a\nhost=evil.test', 'a\rb', 'a\0b', 'a'.repeat(65_526)])(
  'a value that git cannot carry is never sent: %#',
  async (password) => {
    await expect(new Helper({ 'h.test': { password } }).get()).rejects.toThrow(
      /^cannot answer: the password (holds|is longer)/,
    );
  },
);

describe('a lookup', () => {
  test('reads the host, and the wildcard only if it must', async () => {
    const helper = new Helper({ 'h.test': { password: 'p' } });
    await helper.get();
    await helper.get({ host: 'a.h.test' });
    expect(helper.memory.reads).toEqual(['h.test', 'a.h.test', '*.h.test']);
  });

  test('fails for a denied wildcard only where it needs that', async () => {
    const { memory } = new Helper({ 'h.test': { password: 'p' } });
    const helper = new Helper();
    helper.memory.readMany = ([host]) =>
      Promise.allSettled([memory.read(host), Promise.reject(new StoreError('denied', 'no access'))]);
    expect(await helper.password()).toBe('p');
    await expect(helper.get({ host: 'other.test' })).rejects.toThrow('no access');
    expect(helper.memory.reads).toEqual([]);
  });

  test.each(['get', 'store', 'erase'])('never takes a failure for an empty store: %s', async (operation) => {
    const helper = new Helper();
    helper.memory.damaged = true;
    await expect(helper.send(operation, { username: 'ann', password: 'a' })).rejects.toThrow('damaged');
  });
});

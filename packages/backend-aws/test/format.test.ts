import { readAll } from '@git-credential-multi/core/internal/kit';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { hostNamed, nameOf } from '../src/format';
import { ANN, keysOf, NAME, put, setUp } from './setup';

test('opens a store of format 1', async () => {
  const { account, open } = await setUp();
  const secrets = JSON.parse(readFileSync(join(__dirname, 'fixtures/format-1.json'), 'utf8'));
  for (const [name, text] of Object.entries(secrets)) account.edit(name, text);
  const login = { $kind: 'login', $saved: '2026-01-01T00:00:00.000Z' };
  expect(Object.fromEntries(await readAll(open()))).toEqual({
    'https://ann@h.test': { ...login, username: 'ann', password: 'a\udcfcb grün' },
    'https://tenant%2Fann@h.test:8443/acme': {
      ...login,
      username: 'tenant/ann',
      password: 'short-lived',
      password_expiry_utc: '4102444800',
      oauth_refresh_token: 'refresh',
    },
    '$erased 2026-01-02T00:00:00.000Z 2026-01-09T00:00:00.000Z https://bob@h.test': {
      ...login,
      username: 'bob',
      password: 'erased',
    },
    'h.test/acme': { username: 'ci', password: 'rule', note: 'two\nlines' },
    '*.corp.test': { authtype: 'Bearer', credential: 'token' },
    '[::1]:8080': { quit: 'true' },
    'cert:///home/ann/key.p12': { ...login, username: '', password: 'phrase' },
    'git.my-server': { username: 'ci', password: 'hyphen' },
    'console.test': { username: 'ci', password: 'flat' },
  });
});

describe('names', () => {
  test.each([
    ['h.test', 'p/h.test'],
    ['*.h.test', 'p/=2A.h.test'],
    ['%2a.h.test', 'p/=252a.h.test'],
    ['[::1]', 'p/=5B=3A=3A1=5D'],
    ['a-abcdef', 'p/a-abcdef='],
    ['a--bcdef', 'p/a--bcdef=='],
    ['', 'p/'],
  ])('%s is kept as %s', (host, name) => {
    expect(nameOf('p/', host)).toBe(name);
    expect(hostNamed('p/', name)).toBe(host);
  });

  test.each(['p/H.test', 'p/h.test=', 'p/=68.test', 'p/a-abcdef', 'p/ci/h.test', 'q/h.test'])(
    "%s is no host's",
    (name) => expect(hostNamed('p/', name)).toBeUndefined(),
  );

  test('stores with like prefixes stay apart', async () => {
    const { open } = await setUp();
    const prefixes = ['team', 'team2/', 'team/ci'];
    for (const [n, prefix] of prefixes.entries())
      await put(open({ prefix }), `h${n}.test`, ANN, `h${n}.test`);
    for (const [n, prefix] of prefixes.entries())
      expect(await open({ prefix }).hosts()).toEqual([`h${n}.test`]);
  });
});

describe('a secret that a person wrote', () => {
  test.each([
    ['key/value pairs', JSON.stringify(ANN)],
    ['a dictionary', JSON.stringify({ 'h.test': ANN })],
    ['a BOM, CRLF and a comment', `\ufeff{\r\n// ours\r\n"h.test": ${JSON.stringify(ANN)},\r\n}`],
  ])('with %s is a rule, and survives a write', async (_, text) => {
    const { account, open } = await setUp();
    account.edit(NAME, text);
    await put(open(), 'bob@h.test', {});
    expect(Object.fromEntries(await open().read('h.test'))).toEqual({ 'h.test': ANN, 'bob@h.test': {} });
  });

  test('as a binary file in UTF-16 is read', async () => {
    const { account, open } = await setUp();
    const SecretBinary = Buffer.from('\ufeff{"h.test": {}}', 'utf16le').toString('base64');
    account.create({ Name: NAME, SecretBinary });
    expect(await keysOf(open())).toEqual(['h.test']);
  });

  test.each([
    ['hunter2', 'line 1, column 1'],
    ['{"token": "hunter2"}', 'an entry must be an object'],
    ['{"h.test": {"password": "hunter2"}, "h.test": {}}', 'duplicate key'],
    ['{"other.test": {"password": "hunter2"}}', 'an entry for another host'],
    ['{"$multi": {"version": 2}, "sealed": "hunter2"}', 'update git-credential-multi'],
    ['{"$multi": "hunter2"}', 'no valid version'],
    ['{"$note": "hunter2"}', 'is not an entry'],
  ])('as %s is refused, never quoted and never replaced', async (text, words) => {
    const { account, open } = await setUp();
    account.edit(NAME, text);
    const error = await put(open(), 'h.test').catch((error) => error);
    expect(error).toMatchObject({ code: 'corrupt', message: expect.stringContaining(words) });
    expect(error.message).not.toContain('hunter2');
    expect(account.text(NAME)).toBe(text);
    expect(await open().hosts()).toEqual(['h.test']);
  });
});

test('the health check names emptied, stray and damaged secrets', async () => {
  const { account, open } = await setUp();
  await put(open(), 'h.test');
  await open().update(['h.test'], () => new Map());
  account.edit('git-credential-multi/GitHub.test', '{}');
  account.edit('git-credential-multi/bad.test', 'oops');
  expect((await open().check()).map(({ level, message }) => `${level}: ${message}`)).toEqual([
    expect.stringMatching(/^ok: .*: 3$/),
    expect.stringMatching(/^error: .*bad\.test/),
    expect.stringMatching(/^warning: .*bills them: git-credential-multi\/h\.test$/),
    expect.stringMatching(/^warning: .*never read.*GitHub\.test$/),
  ]);
});

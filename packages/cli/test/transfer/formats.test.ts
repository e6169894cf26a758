import { type Entry, toBytes } from '@git-credential-multi/core';
import { erasedKey } from '@git-credential-multi/core/internal/kit';
import { describe, expect, test } from 'vitest';
import { readExtraHeaders } from '../../../core/src/formats/extra-headers';
import { formatGitCredentials, readGitCredentials } from '../../../core/src/formats/git-credentials';
import { readJson } from '../../../core/src/formats/json-dictionary';
import { readNetrc } from '../../../core/src/formats/netrc';
import { readPassEntry } from '../../../core/src/formats/pass-entry';
import type { Reading } from '../../../core/src/formats/reading';
import { detectFormat } from '../../../core/src/formats/detect';

const now = Date.parse('2026-06-01');
const ANN = 'https://ann@h.test';
const BOB = 'https://bob@b.test';

const passwords = ({ found }: Reading) =>
  Object.fromEntries(found.map(({ key, entry }) => [key, entry.password]));
const problems = (reading: Reading) => reading.problems.map(({ kind, line }) => `${kind} ${line}`);

describe.each([
  ['git-credentials', readGitCredentials, '#', 'https://ann:grün£=1@h.test\nhttps://bob:b@b.test\n'],
  [
    'netrc',
    readNetrc,
    '#',
    'machine h.test\n  login ann\n  password grün£=1\nmachine b.test login bob password b\n',
  ],
  [
    'json',
    (bytes: Buffer) => readJson(bytes, now),
    '//',
    `{\n"${ANN}": { "password": "grün£=1" },\n"${BOB}": { "password": "b" }\n}\n`,
  ],
])('a %s file', (format, read, comment, text) => {
  test.each(
    Object.entries({
      'as it is': toBytes(text),
      'with CRLF': toBytes(text.replaceAll('\n', '\r\n')),
      'with CR': toBytes(text.replaceAll('\n', '\r')),
      'with a BOM': toBytes(`\ufeff${text}`),
      'in UTF-16': Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
      'in UTF-16 without a BOM': Buffer.from(text, 'utf16le'),
      'in big-endian UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
      'with blank lines and blanks': toBytes(`\n${text.replaceAll('\n', ' \t\n\n ')}`),
      'with comments': toBytes(`${comment} it's "mine\n${text.replaceAll('\n', `\n${comment}note\n`)}`),
      'without a final line end': toBytes(text.trimEnd()),
    }),
  )('%s is detected and read', async (_, bytes) => {
    expect(detectFormat(bytes, 'file')).toBe(format);
    const reading = await read(bytes);
    expect(passwords(reading)).toEqual({ [ANN]: 'grün£=1', [BOB]: 'b' });
    expect(reading.problems).toEqual([]);
  });
});

describe('.git-credentials', () => {
  test.each([
    ['https://a%40corp.test:p%2540@h.test', 'https://a%40corp.test@h.test', 'a@corp.test', 'p%40'],
    ['https://ann:a%FCb@H.test%3a443/', ANN, 'ann', 'a\udcfcb'],
    ['https://ann:a:b@h.test:3000/acme/app.git/', `${ANN}:3000/acme/app.git`, 'ann', 'a:b'],
    ['https://ann:%40:%40@h.test', ANN, 'ann', '%40:@'],
    ['https://ann:gr\udcfcn@h.test', ANN, 'ann', 'gr\udcfcn'],
    ['https://:@h.test', 'https://@h.test', '', ''],
    ['cert://:p@/%2fhome/ann/cert.p12', 'cert://@//home/ann/cert.p12', '', 'p'],
  ])('reads %s', (line, key, username, password) => {
    expect(readGitCredentials(toBytes(line)).found).toMatchObject([{ key, entry: { username, password } }]);
  });

  test.each([
    'ghp_s3cret',
    'https://s3cret@h.test',
    'https://ann:p@s3cret@h.test',
    'https://ann:p@s3cret#1@h.test',
    'https://ann:p/s3cret@h.test',
    'https://ann:s3cret%0a@h.test',
    'https://ann:s3cret%0d@h.test',
    'https://ann:s3cret@',
    'https://ann:s3cret@*.test',
    'old https://ann:s3cret@h.test',
    `https://ann:s3cret${'x'.repeat(70_000)}@h.test`,
  ])('reports line %# by its number and goes on', (line) => {
    const reading = readGitCredentials(toBytes(`\n${line}\nhttps://bob:b@b.test`));
    expect([problems(reading), passwords(reading)]).toEqual([['unreadable 2'], { [BOB]: 'b' }]);
    expect(JSON.stringify(reading.problems)).not.toContain('s3cret');
  });

  test('takes the first of two lines for one user, and reports the other if it differs', () => {
    const reading = readGitCredentials(
      toBytes('https://ann:a@h.test\nhttps://ann:a@h.test\nhttps://ann:b@h.test'),
    );
    expect([problems(reading), passwords(reading)]).toEqual([['left-out 3'], { [ANN]: 'a' }]);
  });

  test('says where it gave up on a file of another kind', () => {
    const reading = readGitCredentials(toBytes('x\n'.repeat(100_000)));
    expect(reading.problems.slice(1000)).toMatchObject([
      { line: 1001, message: expect.stringContaining('the rest were not tried') },
    ]);
  });

  test('is written without what it cannot hold, which is named', () => {
    const ann = { username: 'ann', password: 'p' };
    const entries: Record<string, Entry> = {
      [BOB]: { $kind: 'login', password: 'a/b@c', oauth_refresh_token: 'r' },
      'https://cy@b.test': { $kind: 'login', password: 'p', password_expiry_utc: '1' },
      'https://ann@h.test': { $kind: 'login', password: 'hidden' },
      'h.test': ann,
      'h.test/acme': ann,
      '*.test': ann,
      'alias.test': { ...ann, host: 'h.test' },
      'token.test': { authtype: 'Bearer', credential: 't' },
      'nobody.test': { password: 'p' },
      [erasedKey(ANN, 0, now + 1)]: ann,
    };
    const { text, losses } = formatGitCredentials(new Map(Object.entries(entries)), now);
    expect(text).toBe('https://ann:p@h.test\nhttps://bob:a%2Fb%40c@b.test\n');
    expect(Object.fromEntries(losses.map(({ key, message }) => [key, message]))).toEqual({
      [BOB]: 'written without oauth_refresh_token',
      'https://cy@b.test': 'its password has expired',
      'https://ann@h.test': 'another entry for this user and host comes first',
      'h.test': 'the rule is written as a login for https',
      'h.test/acme': 'the format has no rules for a path',
      '*.test': 'the format has no wildcards',
      'alias.test': 'the format cannot redirect a request',
      'token.test': 'the format has no tokens',
      'nobody.test': 'it has no username',
      [erasedKey(ANN, 0, now + 1)]: 'that is an erased copy',
    });
  });
});

describe('netrc', () => {
  const A = 'machine h.test login ann';
  const B = 'machine b.test login bob password b';
  const token = 'ghp_0123456789abcdefghij';
  test.each([
    [`${A} password "two words"`, { [ANN]: 'two words' }, []],
    [`${A} password ab#cd # note`, { [ANN]: 'ab#cd' }, []],
    [`${A} password gr\udcfcn`, { [ANN]: 'gr\udcfcn' }, []],
    [`${A} password #abc`, { [ANN]: '#abc' }, []],
    [`${A} password "a\\"b\\\\c\\td"`, { [ANN]: 'a"b\\c\td' }, []],
    [`${A} password machine ${B}`, { [ANN]: 'machine', [BOB]: 'b' }, []],
    [`MACHINE\nH.test Password\np LOGIN ann`, { [ANN]: 'p' }, []],
    [`${A} password p protocol https port 8443`, { [`${ANN}:8443`]: 'p' }, []],
    ['machine ::1 password p', { 'https://@[::1]': 'p' }, []],
    [`machine h.test login ${token}`, { [`https://${token}@h.test`]: '' }, []],
    [`${A}\n${B}`, { [BOB]: 'b' }, ['left-out 1']],
    [`${A} password p port smtp`, {}, ['left-out 1']],
    [`${A}\ndefault login x password p`, {}, ['left-out 1', 'left-out 2']],
    [`macdef init\n${A} password p\n\n${B}`, { [BOB]: 'b' }, ['left-out 1']],
    [`${A} password two words\n${B}`, { [ANN]: 'two', [BOB]: 'b' }, ['left-out 1']],
    [`machine h.test\n other value\n login ann password p`, { [ANN]: 'p' }, ['left-out 2']],
    [`${A} password "open\n${B}`, { [BOB]: 'b' }, ['unreadable 1']],
    [`${A} password\n${B}`, { [BOB]: 'b' }, ['unreadable 1']],
    [`${A} password "a\\nb"`, {}, ['unreadable 1']],
    [`${A}\nmachin b.test password b`, {}, ['left-out 2', 'unreadable 2']],
    [`${A}\nb.test\npassword b`, {}, ['left-out 2', 'unreadable 3']],
    [
      `${A} password p\n#machine b.test\nlogin bob\npassword b`,
      { [ANN]: 'p' },
      ['unreadable 3', 'unreadable 4'],
    ],
    ['machine https://h.test/x login ann password p', {}, ['unreadable 1']],
  ])('reads %j', (text, expected, lines) => {
    const reading = readNetrc(toBytes(text));
    expect([passwords(reading), problems(reading)]).toEqual([expected, lines]);
  });

  test('does not split a line of over 1 MiB', () => {
    const { problems } = readNetrc(toBytes(`${A} password "${'x'.repeat(2 ** 20)}"`));
    expect(problems).toMatchObject([{ line: 1, message: 'the line is longer than 1 MiB' }]);
  });

  test('names a no-break space as the cause', () => {
    const { problems } = readNetrc(toBytes(`${A} password\u00a0p`));
    expect(problems).toMatchObject([{ line: 1, message: expect.stringContaining('no-break space') }]);
  });
});

describe('a pass entry', () => {
  test.each([
    ['https/h.test/ann', 'p\nservice=https://h.test\naccount=ann\n', { [ANN]: 'p' }],
    [
      'http/h.test:81/acme/ann',
      ' p \nservice=http://h.test:81/acme\naccount=ann',
      { 'http://ann@h.test:81/acme': ' p ' },
    ],
    ['https/h.test/refresh_token/ann', 'r\nservice=https://h.test/refresh_token\naccount=ann\n', {}],
    [
      'https/oauth-refresh-token.h.test/ann',
      'r\nservice=https://oauth-refresh-token.h.test/\naccount=ann\n',
      {},
    ],
    ['h.test/ann', 'p\nlogin: ann\nf\udcfcr die Arbeit\n', { [ANN]: 'p' }],
    ['h.test_8443/a_b', 'p\r\nlogin: a b\r\n', { 'https://a%20b@h.test:8443': 'p' }],
    ['h.test/ann', 'p', { [ANN]: 'p' }],
    ['h.test/acme_app.git/ann', 'p\nlogin: ann\n', {}],
    ['work/h.test', 'p\n', {}],
  ])('at git/%s is read or reported', (name, text, expected) => {
    const reading = readPassEntry(name.split('/'), toBytes(text));
    expect(passwords(reading)).toEqual(expected);
    expect(reading.problems.length + reading.found.length).toBe(1);
  });

  test("keeps gopass's expiry and refresh token", () => {
    const text = 'p\nlogin: ann\npassword_expiry_utc: 99\noauth_refresh_token: r\n';
    expect(readPassEntry(['h.test', 'ann'], toBytes(text)).found).toMatchObject([
      { entry: { password_expiry_utc: '99', oauth_refresh_token: 'r' } },
    ]);
  });
});

test('only an Authorization header for one host or wildcard becomes a token', () => {
  const reading = readExtraHeaders([
    ['http.https://H.test/.extraheader', 'Authorization: Bearer old'],
    ['http.https://H.test/.extraheader', ''],
    ['http.https://H.test/.extraheader', 'X-Trace: 1'],
    ['http.https://H.test/.extraheader', 'AUTHORIZATION: basic YTpi'],
    ['http.https://*.corp.test:8443/acme/.extraheader', 'Authorization:Bearer t'],
    ['http.extraheader', 'Authorization: Bearer s3cret'],
    ['http.https://git.*.test.extraheader', 'Authorization: Bearer s3cret'],
    ['http.https://b.test.extraheader', 'Authorization: s3cret'],
  ]);
  expect(reading.found).toEqual([
    { key: 'https://h.test', entry: { authtype: 'basic', credential: 'YTpi' } },
    { key: 'https://*.corp.test:8443/acme', entry: { authtype: 'Bearer', credential: 't' } },
  ]);
  expect(reading.problems.map(({ kind }) => kind)).toEqual(['left-out', 'left-out', 'unreadable']);
  expect(JSON.stringify(reading.problems)).not.toContain('s3cret');
});

test.each([
  ['{\n"h.test": { "password": s3cret }\n}', 2],
  ['{ "h.test": { "password": "s3cret" }, "$multi": { "version": 2 } }', 1],
])('nothing is taken from the JSON %j', async (text, line) => {
  const reading = await readJson(toBytes(text), now);
  expect([reading.found, problems(reading)]).toEqual([[], [`unreadable ${line}`]]);
  expect(JSON.stringify(reading.problems)).not.toContain('s3cret');
});

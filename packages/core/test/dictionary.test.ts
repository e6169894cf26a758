import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDictionary, readDictionary } from '../src/store/dictionary';
import { anyBytes, anyText, textOf } from './arbitraries';

const TEXT =
  '{ // mine\r\n"h.test": { "password": "grün", "pin": 0.10, "quit": true, },\r\n"$multi": { "version": 1, "a": [] } }';

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['big-endian UTF-16 without a mark', Buffer.from(TEXT, 'utf16le').swap16()],
])('reads hand-written JSON in %s', async (_, bytes) => {
  expect(await readDictionary(bytes)).toEqual({
    entries: new Map([['h.test', { password: 'grün', pin: '0.10', quit: 'true' }]]),
    multi: { a: [] },
    reserved: {},
    comments: ['// mine'],
  });
});

test.each([
  ['{\n "h": { "password": hunter2 } }', 'line 2, column 21: this is not valid JSON (invalid symbol)'],
  ['', 'line 1, column 1: this is not valid JSON (value expected)'],
  ['["hunter2"]', 'line 1, column 1: the file must hold one JSON object: { … }'],
  ['{"h":{},"h":{}}', 'line 1, column 9: this is a duplicate key; remove one of the two'],
  ['{"h":{"a":null}}', 'line 1, column 11: this value must be a string'],
  [
    '{"h":{"password":"hunter2\\n"}}',
    "line 1, column 18: the password holds a line break or a NUL, which git's credential protocol does not allow",
  ],
  ['{"h":"\xfc"}', 'line 1, column 7: this character is not UTF-8; save the file as UTF-8'],
  ['['.repeat(20_000), 'line 1, column 33: this value is nested too deeply'],
  ['[},'.repeat(20_000), 'line 1, column 2: this is not valid JSON (value expected)'],
])('refuses a file by line and column: %#', async (text, message) => {
  await expect(readDictionary(Buffer.from(text, 'latin1'))).rejects.toMatchObject({
    name: 'InputError',
    message,
  });
});

test('any entries round-trip', async () => {
  const name = fc.oneof(anyText, fc.constantFrom('__proto__', 'constructor', 'password', '0'));
  const entry = fc.array(fc.tuple(name, anyText), { maxLength: 3 }).map(Object.fromEntries);
  const entries = fc.array(
    fc.tuple(
      name.filter((key) => !key.startsWith('$')),
      entry,
    ),
    { maxLength: 3 },
  );
  await fc.assert(
    fc.asyncProperty(entries, async (pairs) => {
      const text = formatDictionary({ entries: new Map(pairs), multi: {}, reserved: {} });
      // The comment takes it through the slower parser.
      for (const stored of [text, `//\n${text}`])
        expect(formatDictionary(await readDictionary(Buffer.from(stored), { stored: true }))).toBe(text);
    }),
  );
});

test('any file is read or refused', async () => {
  const json = textOf(
    '{',
    '}',
    '[',
    ']',
    '"h":',
    '"$m":',
    '"',
    ',',
    '1',
    'null',
    '/*',
    '*/',
    '//',
    '\n',
    '\\u',
    '\0',
  );
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(
        anyBytes,
        json.map((text) => Buffer.from(`{${text}}`)),
      ),
      async (bytes) => {
        const outcome = await readDictionary(bytes).then(
          () => 'read',
          ({ name }) => name,
        );
        expect(['read', 'InputError']).toContain(outcome);
      },
    ),
  );
});

import { erasedKey } from '@git-credential-multi/core/internal/kit';
import { hostOf } from '@git-credential-multi/core/kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EMPTY_DOCUMENT, entriesOf, excerptFor, formatDocument, parseDocument } from '../src/document';
import { recipientOf } from '../src/recipient';

const piece = fc.constantFrom(
  'h.test',
  'H.Test',
  'h%2Etest',
  '*.',
  'x',
  'é',
  '\udcfc',
  '%',
  '@',
  '/',
  ':8',
  '7',
  'https://',
  '"',
  '\\',
  '\n  "',
  '},',
  '\n  "$multi": {\n    "version": 1,',
);
const text = fc.array(piece, { maxLength: 3 }).map((pieces) => pieces.join(''));
const key = fc.oneof(
  text,
  text.map((name) => erasedKey(name, 0, 1)),
);
const entries = fc.array(fc.tuple(key, fc.dictionary(text, text, { maxKeys: 2, noNullPrototype: true })), {
  maxLength: 8,
});

test("an excerpt holds exactly the whole store's entries for its host", async () => {
  let excerpts = 0;
  const property = fc.asyncProperty(entries, async (pairs) => {
    const reserved = { $note: ['h.test', { 'h.test': { password: 'not an entry' } }] };
    const document = {
      ...EMPTY_DOCUMENT,
      entries: new Map(pairs),
      reserved,
      recipients: [recipientOf('age1x')],
    };
    for (const host of ['h.test', '*.h.test', '7', ...pairs.map(([name]) => hostOf(name))]) {
      const excerpt = excerptFor(formatDocument(document), host);
      if (!excerpt) continue;
      excerpts++;
      expect(entriesOf(await parseDocument(excerpt, true), host)).toEqual(entriesOf(document, host));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
  expect(excerpts).toBeGreaterThan(1500);
});

test('an excerpt leaves other hosts out', () => {
  const entries = new Map([
    ['a.test', { password: 'a' }],
    ['h.test', { password: 'h' }],
    ['z.test', {}],
  ]);
  const plaintext = formatDocument({ ...EMPTY_DOCUMENT, entries, recipients: [recipientOf('age1x')] });
  expect(Object.keys(JSON.parse(String(excerptFor(plaintext, 'h.test'))))).toEqual(['h.test', '$multi']);
});

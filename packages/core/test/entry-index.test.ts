import fc from 'fast-check';
import { expect, test } from 'vitest';
import { answer } from '../src/entries/answer';
import { indexEntries } from '../src/entries/entry-index';
import { formatKey } from '../src/entries/key';

const username = fc.constantFrom(undefined, 'ann', 'bob');
const path = fc.constantFrom(
  undefined,
  'acme',
  'acme.git',
  'acme/',
  'acme/app',
  'acme/app.git',
  'acme.git/app',
  'other',
);
const anyAddress = fc.record({ protocol: fc.constant('https'), host: fc.constant('h.test'), username, path });
const anyEntry = fc.record(
  {
    $kind: fc.constant('login'),
    $forge: fc.constant('gitea'),
    $signedIn: fc.constant('true'),
    $saved: fc.constantFrom('2026-01-01', '2026-01-02'),
    username: fc.constantFrom('ann', 'bob'),
    password: fc.constantFrom('a', 'b'),
    path: fc.constantFrom('acme', 'other'),
  },
  { requiredKeys: [] },
);

test('the indexed part of the entries answers as all of them do', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(anyAddress.map(formatKey), anyEntry)), anyAddress, (pairs, want) => {
      const entries = new Map(pairs);
      expect(answer(want, {}, indexEntries(entries)(want), 0)).toEqual(answer(want, {}, entries, 0));
    }),
    { numRuns: 5000 },
  );
});

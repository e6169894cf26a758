import { type Entry, fromBytes, toBytes } from '@git-credential-multi/core';
import { erasedKey } from '@git-credential-multi/core/internal/kit';
import { formatKey, hostOf, matches } from '@git-credential-multi/core/internal/entries';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readExtraHeaders } from '../../../core/src/formats/extra-headers';
import { formatGitCredentials, readGitCredentials } from '../../../core/src/formats/git-credentials';
import { formatJson, readJson } from '../../../core/src/formats/json-dictionary';
import { readNetrc } from '../../../core/src/formats/netrc';
import { readPassEntry } from '../../../core/src/formats/pass-entry';
import type { Reading } from '../../../core/src/formats/reading';
import { copyHost } from '../../../core/src/entries/copy';
import { detectFormat } from '../../../core/src/formats/detect';

const now = Date.parse('2026-06-01');
const READERS: Record<string, (bytes: Buffer) => Reading | Promise<Reading>> = {
  'git-credentials': readGitCredentials,
  netrc: readNetrc,
  json: (bytes) => readJson(bytes, now),
};

const pieces = [
  ...['https://', 'machine ', 'login ', 'password ', 'default', 'macdef ', 'h.test', 's3cret', '%0a', '%40'],
  ...['"h.test":', '"$multi":', '"erased":', 'service=', 'login:', 'Authorization: ', '\ufeff', '\udcff'],
  ...' \n\r\t\0:@/#"\\{}[],%*',
];
const soup = fc.array(fc.constantFrom(...pieces), { size: 'medium' }).map((parts) => parts.join(''));
const anyBytes = fc.oneof(
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  soup.map(toBytes),
  soup.map((text) => Buffer.from(text, 'utf16le')),
);

test.each(Object.entries(READERS))('the %s reader numbers and never quotes what it cannot read', (_, read) =>
  fc.assert(
    fc.asyncProperty(anyBytes, async (bytes) => {
      detectFormat(bytes, '');
      const { found, problems } = await read(bytes);
      for (const { kind, line, message } of problems) {
        if (kind === 'unreadable') expect(line).toBeGreaterThan(0);
        expect(message).not.toContain('s3cret');
      }
      // Only a file of blanks and comments, or an empty dictionary, may give nothing at all.
      if (/^(https|machine|login|s3cret)/.test(bytes.toString()))
        expect([...found, ...problems]).not.toEqual([]);
    }),
    { numRuns: 500 },
  ),
);

test('any pass entry and any header gives an entry or a problem that does not quote it', () => {
  fc.assert(
    fc.property(anyBytes, (bytes) => {
      for (const { found, problems } of [
        readPassEntry(['h.test', 'ann'], bytes),
        readExtraHeaders([['http.https://h.test.extraheader', `Authorization: x${fromBytes(bytes)}`]]),
      ]) {
        expect(found.length + problems.length).toBe(1);
        expect(JSON.stringify(problems)).not.toContain('s3cret');
      }
    }),
    { numRuns: 1000 },
  );
});

const SAMPLES: Record<string, (host: string) => string> = {
  'git-credentials': (host) => `https://ann:for-${host}-only@${host}.test\n`,
  netrc: (host) => `machine ${host}.test\n login ann\n password for-${host}-only\n`,
  json: (host) => `"${host}.test": { "password": "for-${host}-only" },\n`,
};

test.each(Object.entries(SAMPLES))(
  "a slip in a %s file never gives one host another's secret",
  (format, block) => {
    const body = ['aaa', 'bbb', 'ccc'].map(block).join('');
    const text = format === 'json' ? `{${body}}` : body;
    const slip = [fc.nat(text.length), fc.nat(3), fc.constantFrom('', ...'\n\r #"\\@:/x')] as const;
    return fc.assert(
      fc.asyncProperty(...slip, async (at, cut, typed) => {
        const { found } = await READERS[format](toBytes(text.slice(0, at) + typed + text.slice(at + cut)));
        for (const { key, entry } of found) {
          const host = /^(aaa|bbb|ccc)\.test$/.exec(hostOf(key))?.[1];
          const owners = [...JSON.stringify(entry).matchAll(/for-(aaa|bbb|ccc)-only/g)].map(
            ([, owner]) => owner,
          );
          if (host) expect(owners.filter((owner) => owner !== host)).toEqual([]);
        }
      }),
      { numRuns: 1000 },
    );
  },
);

const value = fc
  .oneof(fc.string({ unit: 'binary' }), soup, fc.uint8Array().map(fromBytes))
  .map((text) => fromBytes(toBytes(text.replace(/[\n\r\0]/g, ''))));
const logins = fc
  .array(
    fc.record({
      protocol: fc.constantFrom('https', 'smtp'),
      port: fc.constantFrom(undefined, '8080'),
      username: value,
      password: value,
      path: fc.option(
        value.map((text) => `a${text}z`),
        { nil: undefined },
      ),
    }),
  )
  .map(
    (all) =>
      new Map<string, Entry>(
        all.map(({ password, ...address }, i) => [
          formatKey({ ...address, host: 'h.test' }),
          { $kind: 'login', username: address.username, password, $saved: new Date(1000 + i).toISOString() },
        ]),
      ),
  );

test('logins keep their bytes and their order through .git-credentials', () => {
  const answers = (entries: ReadonlyMap<string, Entry>) =>
    ['https', 'smtp'].flatMap((protocol) =>
      [undefined, '8080']
        .flatMap((port) => matches({ protocol, host: 'h.test', port }, entries))
        .map(({ key, entry }) => [key, entry.username, entry.password]),
    );
  fc.assert(
    fc.property(logins, (entries) => {
      const { text, losses } = formatGitCredentials(entries, now);
      const { found, problems } = readGitCredentials(toBytes(text));
      expect([losses, problems]).toEqual([[], []]);
      expect(answers(copyHost(found, new Map(), { now }).after)).toEqual(answers(entries));
    }),
    { numRuns: 100 },
  );
});

test('any entries come back from JSON as they were', () => {
  const liveKey = value.filter((text) => !text.startsWith('$'));
  const key = fc.oneof(
    liveKey,
    liveKey.map((text) => erasedKey(text, now, now + 1)),
  );
  const entries = fc.array(fc.tuple(key, fc.dictionary(value, value, { noNullPrototype: true, maxKeys: 3 })));
  return fc.assert(
    fc.asyncProperty(entries, async (pairs) => {
      const { found, problems } = await readJson(Buffer.from(formatJson(new Map(pairs))), now);
      expect(problems).toEqual([]);
      expect(new Map(found.map(({ key, entry }) => [key, entry]))).toEqual(new Map(pairs));
    }),
  );
});

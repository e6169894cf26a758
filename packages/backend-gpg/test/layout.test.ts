import { fromBytes } from '@git-credential-multi/core';
import { erasedKey } from '@git-credential-multi/core/internal/kit';
import { fileStamp, hostOf } from '@git-credential-multi/core/kit';
import { needs } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatContents, parseContents } from '../src/format';
import { folderOfHost, hostOfFolder, keyOfName, newName } from '../src/names';
import { planSteps } from '../src/update';
import { openStore } from './open-store';
import { PassBox } from './pass-box';

const textOf = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(''));
const UNSAFE = /[<>:"/\\|?*\s]|[^ -~]|^\.|\.$|^$|^(con|nul|com1)(\.|$)/i;
const nameOf = (key) => newName(key, hostOf(key), new Set());

test('a folder name is safe everywhere, and gives its host back', () => {
  const hosts = textOf(...'a.*%:[]~+-', 'con', 'com1', '2a', '.gpg', '.git');
  fc.assert(
    fc.property(hosts, (host) => {
      expect(folderOfHost(host)).not.toMatch(UNSAFE);
      expect(hostOfFolder(folderOfHost(host))).toBe(host);
    }),
    { numRuns: 500 },
  );
});

test('a file name is safe everywhere, and spells its own key or none', () => {
  const keys = textOf(...'aA.*%:/@=,+~é\\ ', '://', 'nul', '~0123abcd', 'long.'.repeat(60));
  fc.assert(
    fc.property(keys, (key) => {
      const name = nameOf(key);
      expect(`${name}.gpg`).not.toMatch(UNSAFE);
      expect(name.length).toBeLessThan(120);
      expect([key, undefined]).toContain(keyOfName(name));
    }),
    { numRuns: 500 },
  );
});

test('a file name shows no token', () => {
  const key = 'https://ghp_0123456789abcdefghijklmn@h.test';
  expect(nameOf(key)).toMatch(/^https=hidden@h.test~\w{8}$/);
  expect(nameOf('https://ann:hunter2@h.test')).toMatch(/^https=hidden@h.test~\w{8}$/);
  expect(nameOf(erasedKey(key, 0, 1))).toMatch(/^erased~\w{8}$/);
});

test('any entry comes back from its plaintext, whatever the notes say', () => {
  const value = fc.oneof(
    textOf(...'a \t\n\r\0:', '\ufeff', '\udcff', '\udcfe', '\udcc3', '\udca9', '\ud800', '\u2028'),
    fc.uint8Array().map(fromBytes),
  );
  const entries = fc.dictionary(
    fc.constantFrom('password', 'username', 'credential', 'host', 'login', '$kind'),
    value,
  );
  const origin = { host: 'h.test', key: 'h.test' };
  fc.assert(
    fc.property(entries, (entry) => {
      const plaintext = formatContents({ origin, entry, notes: ['user: someone else', 'a note'] });
      expect(parseContents(plaintext, 'x')).toEqual({
        origin,
        entry,
        notes: ['# user: someone else', 'a note'],
      });
    }),
    { numRuns: 500 },
  );
});

test('a plaintext from a Windows editor reads like a clean one', () => {
  const text = '\ufeffone\r\nUsername:  ann \r\n';
  for (const plaintext of [Buffer.from(text), Buffer.from(text, 'utf16le')]) {
    expect(parseContents(plaintext, 'x')).toEqual({ entry: { password: 'one', username: 'ann' }, notes: [] });
  }
});

test('our line from a newer version, or damaged, is an error that quotes nothing', () => {
  const parse = (json) => () => parseContents(Buffer.from(`one\ngit-credential-multi: ${json}\n`), 'x');
  expect(parse('{"version":2}')).toThrow('x comes from a newer version');
  expect(parse('{"version":1,secret')).toThrow(/^the "git-credential-multi:" line of x is damaged; [^{]*$/);
});

test('new files are written first and old ones removed last, so that a crash loses no secret', () => {
  const file = (name) => [name, { name, entry: { password: name }, notes: [] }];
  const state = { snapshot: new Map(), files: new Map([file('ann@h.test'), file('bob@h.test')]) };
  const next = new Map([
    ['bob@h.test', { password: 'new' }],
    [erasedKey('bob@h.test', 0, 1), { password: 'bob@h.test' }],
  ]);
  expect(
    planSteps('h.test', state, next).map(({ name, plaintext }) => [name.split('~')[0], !!plaintext]),
  ).toEqual([
    ['erased', true],
    ['bob@h.test', true],
    ['ann@h.test', false],
  ]);
});

needs('gpg', 'pass')(
  "a host's watched files change with every change by pass, and a long-lived store sees it",
  async () => {
    const box = new PassBox();
    const store = openStore(box);
    const name = 'git/@multi/h.test/h.test';
    const changes = [
      [() => box.insert(name, 'one\n'), 'one'],
      [() => box.edit(name, 's/one/two/'), 'two'],
      [() => box.pass('rm', '--force', name), undefined],
    ];
    for (const [change, password] of changes) {
      const files = store.files('h.test');
      const before = files.map(fileStamp);
      await change();
      expect(files.map(fileStamp)).not.toEqual(before);
      expect((await store.read('h.test')).get('h.test')?.password).toBe(password);
    }
  },
);

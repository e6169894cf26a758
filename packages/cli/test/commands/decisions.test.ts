import { liveEntries, restorable } from '@git-credential-multi/core/internal/entries';
import { programPath, quoteWord } from '@git-credential-multi/core/internal/kit';
import { Sandbox } from '@git-credential-multi/testing';
import fc from 'fast-check';
import { execFileSync } from 'node:child_process';
import { homedir } from 'node:os';
import { delimiter, isAbsolute, relative } from 'node:path';
import { expect, test, vi } from 'vitest';
import { splitWindowsWords, splitWords } from '../../src/git/shell-words';
import { parseAddress } from '../../../core/src/entries/address';
import { editsByHost, mergeEdits } from '../../../core/src/entries/merge-edits';
import { parseExpiry } from '../../../core/src/entries/rule';
import { originOf } from '../../src/commands/plugins/origin';
import { formatTable } from '../../src/system/format';
import { screenWords, withoutStraySecrets } from '../../src/system/secrets';

const NOW = Date.parse('2030-01-01T00:00:00Z');

function merge(...sides: Record<string, Record<string, string>>[]) {
  const [before, after, saved] = sides.map((side) => new Map(Object.entries(side)));
  const { entries, conflicts } = mergeEdits(saved, editsByHost(before, after).get('h') ?? [], NOW, 7);
  return {
    live: Object.fromEntries([...liveEntries(entries)].map(([key, { $saved, ...fields }]) => [key, fields])),
    erased: restorable(entries, NOW).map(({ entry }) => entry.password),
    conflicts: conflicts.map(({ kept }) => kept),
  };
}

test('a merge of edits loses no secret', () => {
  const [old, mine, gits] = ['old', 'mine', 'gits'].map((password) => ({ h: { password } }));
  expect(merge(old, { h: { password: 'old', note: 'n' } }, gits)).toEqual({
    live: { h: { password: 'gits', note: 'n' } },
    erased: [],
    conflicts: [],
  });
  expect(merge(old, mine, gits)).toEqual({ live: mine, erased: ['gits'], conflicts: ['edited'] });
  expect(merge({}, mine, gits)).toEqual({ live: mine, erased: ['gits'], conflicts: ['edited'] });
  expect(merge(old, {}, gits)).toEqual({ live: gits, erased: [], conflicts: ['saved'] });
  expect(merge(old, {}, old)).toEqual({ live: {}, erased: ['old'], conflicts: [] });
  expect(merge(old, mine, {})).toEqual({ live: mine, erased: [], conflicts: [] });
  expect(merge(old, { 'https://h': old.h }, old)).toEqual({
    live: { 'https://h': old.h },
    erased: [],
    conflicts: [],
  });
});

test('quoted words come back from sh, and from splitWords', () => {
  const words = fc.sample(fc.string({ unit: fc.constantFrom(...' \t\n\'"\\$`~*#;&|()=aé') }), 200);
  const line = words.map(quoteWord).join(' ');
  expect(
    execFileSync('sh', ['-c', `printf '%s\\0' ${line}`], { encoding: 'utf8' })
      .split('\0')
      .slice(0, -1),
  ).toEqual(words);
  expect(splitWords(line)).toEqual(words);
});

test('splitWords knows $HOME, and gives up on what takes a shell', () => {
  expect(splitWords('-f "$HOME/a \\"b" c\\ d ""')).toEqual(['-f', `${homedir()}/a "b`, 'c d', '']);
  for (const line of ['$(id)', '"`id`"', 'a; b', '$OTHER', '"open']) expect(splitWords(line)).toBeUndefined();
});

test('on Windows a backslash is part of a path', () => {
  expect(
    splitWindowsWords(`ejson -f C:\\t\\O'Neil\\work.enc -k "C:\\a b\\" '\\\\host\\c d' --file="e f"`),
  ).toEqual([
    ...['ejson', '-f', "C:\\t\\O'Neil\\work.enc", '-k', 'C:\\a b\\', '\\\\host\\c d', '--file=e f'],
  ]);
  for (const line of ['-f "open', "-f 'open"]) expect(splitWindowsWords(line)).toBeUndefined();
});

test('a URL that git would read as another host, or not at all, is refused', () => {
  const bad = [
    'https://h.test?x@evil.test',
    'https://h.test#@evil.test',
    'git@h.test:a/b.git',
    'ssh://h.test',
    'https://',
    'h .test',
    'h.test:99999',
    '*',
    'a.*.test',
    'https:/h.test',
    '',
  ];
  for (const url of bad) expect(() => parseAddress(url), url).toThrow();
  expect(parseAddress('a@corp.test@H.test:8080/acme/')).toMatchObject({
    username: 'a@corp.test',
    host: 'h.test',
    port: '8080',
    path: 'acme',
  });
  for (const url of ['https://[::1]:3000', 'cert:///home/a.p12', 'smtp://bücher.test'])
    expect(() => parseAddress(url), url).not.toThrow();
});

test('--expires takes a span or a date that is real and still to come', () => {
  expect(Number(parseExpiry('2w', NOW))).toBe(NOW / 1000 + 14 * 86_400);
  expect(Number(parseExpiry('2030-01-02T01:00+01:00', NOW))).toBe(NOW / 1000 + 86_400);
  for (const text of ['2030-02-30', '2029-12-31', '0d', '30', 'soon', ''])
    expect(() => parseExpiry(text, NOW), text).toThrow('--expires');
});

test('a plugin that is no path is left to npm', () => {
  expect(originOf('@acme/vault@2')).toEqual({ registry: '@acme/vault@2', name: '@acme/vault' });
  expect(originOf('https://h.test/vault.git#v1')).toEqual({ pack: 'git+https://h.test/vault.git#v1' });
  expect(() => originOf('missing/vault.tgz')).toThrow('there is no file or folder');
});

test('columns line up past wide and combining characters', () => {
  expect(
    formatTable([
      ['山田', 'x'],
      ['e\u0301', 'x'],
      ['abc', 'x'],
    ]),
  ).toBe('山田  x\ne\u0301     x\nabc   x');
});

test('on Windows a program comes from an absolute folder on PATH, never from the current one', () => {
  const box = new Sandbox();
  const real = box.write('Program Files/git.exe', '');
  for (const name of ['git.exe', 'gpg.exe']) box.write(`clone/${name}`, '');
  const folders = ['', relative('.', box.path('clone')), `"${box.path('Program Files')}"`];
  vi.stubEnv('PATH', folders.join(delimiter));

  expect(programPath('git', 'win32')).toBe(real);
  expect(programPath('git.exe', 'win32')).toBe(real);
  expect(isAbsolute(programPath('gpg', 'win32'))).toBe(true);
  expect(programPath('gpg', 'win32')).not.toContain('clone');
  expect(programPath('C:\\bin\\askpass.exe', 'win32')).toBe('C:\\bin\\askpass.exe');
  expect(programPath('git', 'linux')).toBe('git');
});

test('a long profile name is shown, and a token in its place is not', () => {
  const [profile, token] = ['AWSAdministratorAccess-123456789012', 'x7Kq2mZp9Rv4Tb1Nc8Wd5Hf3'];
  screenWords(['--profile', profile, '--prefix', token]);
  expect(withoutStraySecrets(`${profile} ${token}`)).toBe(`${profile} ********`);
});

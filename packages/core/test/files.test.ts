import { Sandbox } from '@git-credential-multi/testing';
import { lstatSync, readdirSync, statSync, symlinkSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readFileIfExists, replaceFile } from '../src/index';

test('only a missing file reads as nothing', () => {
  const box = new Sandbox();
  expect(readFileIfExists(box.path('none'))).toBeUndefined();
  expect(readFileIfExists(box.write('empty', ''))).toHaveLength(0);
  expect(() => readFileIfExists(box.home)).toThrow('it is a folder');
});

test('a file over 64 MiB is neither read nor written', () => {
  const box = new Sandbox();
  const file = box.write('file', 'old');
  expect(() => replaceFile(file, Buffer.alloc(2 ** 26 + 1))).toThrow('limit of 64 MiB');
  expect(box.read('file')).toBe('old');
  truncateSync(file, 2 ** 26 + 1);
  expect(() => readFileIfExists(file)).toThrow('limit of 64 MiB');
});

test('a write goes through a symlink, is private, and clears what a crash left', () => {
  const box = new Sandbox();
  box.write('real/file.multi-tmp', 'left');
  symlinkSync('real/file', box.path('link'));
  replaceFile(box.path('link'), Buffer.from('new'));
  expect(lstatSync(box.path('link')).isSymbolicLink()).toBe(true);
  expect([readdirSync(box.path('real')), box.read('real/file')]).toEqual([['file'], 'new']);
  expect(statSync(box.path('real/file')).mode & 0o777).toBe(0o600);
});

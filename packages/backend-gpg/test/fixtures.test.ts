import { readAll } from '@git-credential-multi/core/internal/kit';
import { needs, Sandbox } from '@git-credential-multi/testing';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStore } from './open-store';
import { PassBox } from './pass-box';

// Every later release must open this store, so never write it again. Its key protects nothing else.
const [dir, key, entries] = ['store', 'throwaway-key.asc', 'entries.json'].map((name) =>
  join(__dirname, 'fixtures', 'version-1', name),
);
const expected = JSON.parse(readFileSync(entries, 'utf8'));

test('a store of format version 1 opens with --key', async () => {
  expect(Object.fromEntries(await readAll(openStore(new Sandbox(), { dir, key })))).toEqual(expected);
});

needs('gpg')('a store of format version 1 opens with gpg', async () => {
  const box = new PassBox();
  box.gnupg.gpg(['--import', key]);
  expect(Object.fromEntries(await readAll(openStore(box, { dir })))).toEqual(expected);
});

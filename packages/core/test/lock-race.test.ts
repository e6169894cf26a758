import { Sandbox } from '@git-credential-multi/testing';
import * as fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { withLock } from '../src/index';

vi.mock('node:fs', { spy: true });

// As on macOS and Windows, nothing tells whether this holder is alive.
test('a holder that steps back and comes in again between two looks keeps its lock', async () => {
  const box = new Sandbox();
  const theirs = box.write('lock/1++elsewhere+x', '');
  vi.mocked(fs.statSync).mockImplementation((path) => {
    if (path !== theirs) return fs.lstatSync(path, { throwIfNoEntry: false });
    vi.mocked(fs.statSync).mockRestore();
    return undefined;
  });
  let released = false;
  setTimeout(() => {
    released = true;
    fs.rmSync(theirs, { force: true });
  }, 200);
  expect(await withLock(box.path('lock'), async () => released)).toBe(true);
});

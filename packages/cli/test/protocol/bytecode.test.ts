import { Sandbox } from '@git-credential-multi/testing';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bytecodePath, digestOf } from '../../src/system/bytecode';

/** A copy of the helper whose source says `Usagi` where its bytecode says `Usage`, so that it shows which one ran. */
function changedHelper() {
  const box = new Sandbox();
  const dist = box.copyProduct('copy');
  const file = join(dist, 'helper.js');
  writeFileSync(file, readFileSync(file, 'utf8').replace('Usage:', 'Usagi:'));
  const bytecode = readFileSync(bytecodePath(file)).subarray(32);
  return {
    bytecode,
    digest: digestOf(readFileSync(file), bytecode),
    put: (...parts) => writeFileSync(bytecodePath(file), Buffer.concat(parts)),
    says: async () => (await box.must(join(dist, 'git-credential-multi.js'), ['--help'])).slice(0, 5),
  };
}

test('bytecode runs only for the very source that its digest names', async () => {
  const { bytecode, digest, put, says } = changedHelper();
  expect(await says()).toBe('Usagi');
  put(digest, bytecode);
  expect(await says()).toBe('Usage');
});

test('damaged bytecode is passed over', async () => {
  const { bytecode, digest, put, says } = changedHelper();
  const spoiled = Buffer.from(bytecode).fill(0xff, 1000, 9000);
  for (const parts of [[digest, spoiled], [digest, bytecode.subarray(0, 5000)], [digest], []]) {
    put(...parts);
    expect(await says()).toBe('Usagi');
  }
});

import type { Entry } from '@git-credential-multi/core';
import { hostOf, restorable } from '@git-credential-multi/core/internal/entries';
import { Sandbox } from '@git-credential-multi/testing';
import { generateKeyPairSync } from 'node:crypto';
import backend from '../../../backend-ejson/src/backend';

/** A sandbox whose default store holds `entries`, and that store as this process sees it. */
export async function sandboxWith(entries: Record<string, Entry> = {}) {
  const box = new Sandbox();
  const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
  const file = box.path('.credentials.json.enc');
  const store = backend.open(
    { file, key: [box.write('.ssh/id_ed25519', pem)] },
    {
      configDir: box.path('.config/git-credential-multi'),
      warn() {},
      trace() {},
      askPassphrase: () => Promise.reject(new Error('asked')),
    },
  );
  for (const [key, entry] of Object.entries(entries)) {
    await store.update([hostOf(key)], (current) => new Map(current).set(key, entry));
  }
  return {
    box,
    store,
    /** Every write changes these, since each encrypts afresh. */
    bytes: () => box.read(file),
    erased: async () => restorable(await store.read('h.test'), Date.now()),
  };
}

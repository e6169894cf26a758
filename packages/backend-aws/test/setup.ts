import type { Entry, Store } from '@git-credential-multi/core';
import { Sandbox, SecretsManager } from '@git-credential-multi/testing';
import { onTestFinished, vi } from 'vitest';
import backend from '../src/backend';

export const NAME = 'git-credential-multi/h.test';
export const WILDCARD_NAME = 'git-credential-multi/=2A.test';
export const ANN = { username: 'ann', password: 'ann-secret' };

/** A server, and a sandbox whose commands know no other. Stores from `open` get the same environment. */
export async function setUp() {
  const server = await SecretsManager.start();
  onTestFinished(() => server.close());
  const box = new Sandbox();
  Object.assign(box.env, server.env());
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries({ ...server.env(), HOME: box.home })) vi.stubEnv(name, value);

  const context = { configDir: box.home, warn: vi.fn(), trace: vi.fn(), askPassphrase: vi.fn() };
  return {
    server,
    box,
    account: server.account(),
    open: (options = {}) => backend.open({ timeout: '120', ...options }, context),
    /** Runs the installed helper. */
    helper: (words: string, fields = {}, env = {}) =>
      box.helper(['--backend', 'aws', '--no-agent', ...words.split(' ')], fields, { env }),
  };
}

export function put(store: Store, key: string, entry: Entry = ANN, host = 'h.test') {
  return store.update([host], (current) => new Map([...current, [key, entry]]));
}

export async function keysOf(store: Store, host = 'h.test') {
  return [...(await store.read(host)).keys()].sort();
}

import { vi } from 'vitest';
import backend from '../src/backend';

/** Opens the box's store inside this process, with the box's environment. */
export function openStore(box, options = {}, context = {}) {
  for (const name of Object.keys(process.env)) {
    if (/^(GIT_|PASSWORD_STORE_|GNUPGHOME|GPG_)/.test(name)) vi.stubEnv(name, undefined);
  }
  for (const [name, value] of Object.entries(box.env)) vi.stubEnv(name, value);
  return backend.open(
    { dir: box.path('.password-store'), key: box.key, ...options },
    {
      configDir: box.path('config'),
      trace: () => undefined,
      warn(message) {
        throw new Error(`unexpected warning: ${message}`);
      },
      askPassphrase: () => Promise.reject(new Error('unexpected prompt')),
      ...context,
    },
  );
}

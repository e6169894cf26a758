import type { Context } from '@git-credential-multi/core';
import { KeytarClient } from './keytar-client';
import { KeychainStore } from './store';

/** The store in this system's own keychain. */
export function systemStore(service: string, context: Context): KeychainStore {
  return new KeychainStore(new KeytarClient(context), service, context.configDir);
}

import { type Backend, type Store, StoreError } from '@git-credential-multi/core';
import type { KeychainStore } from './store';

const DEFAULT_SERVICE = 'git-credential-multi';

const backend: Backend<{ service?: string }> = {
  summary: "the system's keychain: macOS Keychain, Windows Credential Manager or Secret Service",
  options: {
    service: {
      value: 'NAME',
      description: `the service name of the store's items (default ${DEFAULT_SERVICE})`,
    },
  },
  environment: ['DBUS_SESSION_BUS_ADDRESS', 'XDG_RUNTIME_DIR'],
  pathVariables: ['XDG_RUNTIME_DIR'],
  sessionVariables: ['DBUS_SESSION_BUS_ADDRESS'],

  open({ service = DEFAULT_SERVICE }, context): Store {
    // keytar cuts a name at NUL and replaces what is not UTF-8, so two such names could mean one store.
    if (!/^[^\p{Cc}\p{Cs}]{1,100}$/u.test(service)) {
      throw new StoreError('invalid', '--service takes 1 to 100 printable characters', {
        reason: 'bad-option',
        fixes: ['choose another name'],
      });
    }
    let loading: Promise<KeychainStore> | undefined;
    const store = (): Promise<KeychainStore> =>
      (loading ??= import('./store').then(({ systemStore }) => systemStore(service, context)));
    return {
      id: `keychain:${service}`,
      traits: { slow: true },
      read: async (host) => (await store()).read(host),
      update: async (hosts, change) => (await store()).update(hosts, change),
      hosts: async () => (await store()).hosts(),
      check: async () => (await store()).check(),
    };
  },
};

export default backend;

import { type Backend, type Store, StoreError } from '@git-credential-multi/core';
import { KeychainStore } from './store';
import { systemKeychain } from './system-keychain';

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
  offline: true,

  open({ service = DEFAULT_SERVICE }, context): Store {
    // keytar cuts a name at NUL and replaces what is not UTF-8, so two such names could mean one store.
    if (!/^[^\p{Cc}\p{Cs}]{1,100}$/u.test(service)) {
      throw new StoreError('invalid', '--service takes 1 to 100 printable characters', {
        reason: 'bad-option',
        fixes: ['choose another name'],
      });
    }
    const store = new KeychainStore(systemKeychain(context), service, context);
    return {
      id: `keychain:${service}`,
      traits: { slow: true },
      read: (host) => store.read(host),
      update: (hosts, change) => store.update(hosts, change),
      hosts: () => store.hosts(),
      check: () => store.check(),
    };
  },
};

export default backend;

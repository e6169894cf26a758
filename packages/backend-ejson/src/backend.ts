import type { Backend } from '@git-credential-multi/core';
import { expandPath } from '@git-credential-multi/core/internal';
import { Keyring } from './identities/keyring';
import { EjsonStore } from './store';
import { DEFAULT_FILE, StoreFile } from './store-file';

const backend: Backend<{ file?: string; key?: readonly string[] }> = {
  summary: 'An encrypted JSON file that your SSH key opens',
  options: {
    file: { short: 'f', value: 'FILE', path: true, description: `the store (default ${DEFAULT_FILE})` },
    key: {
      short: 'k',
      value: 'KEY',
      path: true,
      multiple: true,
      description: 'an SSH or age key file (default ~/.ssh/id_rsa, id_ed25519, id_ecdsa)',
    },
  },
  open: ({ file = expandPath(DEFAULT_FILE), key = [] }, context) =>
    new EjsonStore(new StoreFile(file, new Keyring(key, context), context)),
};

export default backend;

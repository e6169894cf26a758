import type { Backend } from '@git-credential-multi/core';
import { type Options, PassStore } from './store';

const backend: Backend<Options> = {
  summary: 'a pass store: one OpenPGP file for each entry',
  options: {
    dir: {
      description: 'the pass store (default PASSWORD_STORE_DIR, or ~/.password-store)',
      value: 'DIR',
      path: true,
    },
    recipient: {
      description: 'encrypt to this key instead of those in .gpg-id; may repeat',
      value: 'ID',
      multiple: true,
    },
    key: {
      description: 'use this exported secret key instead of the gpg program',
      value: 'FILE',
      path: true,
    },
  },
  environment: ['PASSWORD_STORE_*', 'GNUPGHOME'],
  open: (options, context) => new PassStore(options, context),
};

export default backend;

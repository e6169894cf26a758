import type { Store } from '@git-credential-multi/core';
import { openStore } from '../stores/open';
import type { StoreSpec } from '../stores/spec';

/**
 * Opens a store with its `files`, which tell that one write will do and what an export must not replace.
 * A remote store is opened past the agent: the marker check of a move needs the backend's own atomic change.
 */
export function openForTransfer(spec: StoreSpec): Store {
  const direct = openStore(spec, undefined, { mode: 'never' });
  return direct.files ? { ...openStore(spec), files: direct.files.bind(direct) } : direct;
}

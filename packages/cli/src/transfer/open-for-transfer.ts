import type { Store } from '@git-credential-multi/core';
import { openStore } from '../stores/open';
import type { StoreSpec } from '../stores/spec';

/** A remote store is opened past the agent: the marker check of a move needs the backend's own atomic change. */
export function openForTransfer(spec: StoreSpec): Store {
  const store = openStore(spec);
  return store.files ? store : openStore(spec, undefined, { mode: 'never' });
}

import type { Context, Store } from '@git-credential-multi/core';
import { userContext } from '../user/context';
import { loadBackend } from './plugins';
import type { StoreSpec } from './spec';

/** Opens a store for the person or the git that runs this process. */
export function openStore(spec: StoreSpec, context: Context = userContext('multi')): Store {
  return loadBackend(spec.backend).open(spec.options, context);
}

import type { Store } from '@git-credential-multi/core';
import { InputError, quoteWord } from '@git-credential-multi/core/internal';
import { openStore } from '../stores/open-store';
import { warnIfShared } from '../stores/readers';
import { type StoreSpec, storeWords } from '../stores/spec';
import { userContext } from '../system/context';
import { say } from '../system/stdio';
import { canAsk, confirm } from '../system/questions';

/** Returns only if nobody else can open the store, or a person has agreed. --yes was meant for other questions. */
export async function confirmSharedWrite(spec: StoreSpec, store: Store, host?: string): Promise<void> {
  const isRemote = openStore(spec, undefined, { mode: 'never' }).readMany !== undefined;
  // A host that has no entries yet gets the store's general recipients.
  const hosts = !store.readers ? [] : host === undefined ? ['new.invalid', ...(await store.hosts())] : [host];
  const readers =
    (await store.readers?.(hosts))?.map(({ name }) => name) ??
    (isRemote ? ['whoever its service lets in'] : []);
  if (!readers.length) return;
  const problem = `git only reads ${store.id}, which can also be read by ${readers.join(', ')}`;
  if (!canAsk()) {
    const flags = storeWords(spec).map(quoteWord).join(' ');
    throw new InputError(
      `nothing was saved: ${problem}; name a store of your own with flags, or this one with ${flags}`,
    );
  }
  say('multi', problem);
  await confirm('Save there all the same?', false);
  await warnIfShared(store, hosts, { ...userContext('multi'), warn() {} });
}

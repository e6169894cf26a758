import type { Store } from '@git-credential-multi/core';
import { formatCommand, InputError } from '@git-credential-multi/core/internal/kit';
import type { App } from '../stores/app';
import type { OpenStore } from '../stores/open-store';
import { warnIfShared } from '../stores/readers';
import { storeWords } from '../stores/spec';
import { canAsk, confirm } from '../system/questions';

/**
 * Guards a store that git only reads, because it may be a team's. The write may go ahead if flags named the store, if
 * nobody else can open it, or if the user agrees at a terminal. --yes does not count as agreeing.
 *
 * `apply` calls this. A command that prompts for a secret also calls it before that prompt. The user is asked only
 * once.
 */
export async function confirmSharedWrite(
  app: App,
  store: OpenStore,
  hosts?: readonly string[],
): Promise<void> {
  if (!app.guarded.delete(store.id)) return;
  // A host that has no entries yet gets the store's general recipients.
  const affected = hosts ?? (store.readers ? ['new.invalid', ...(await store.hosts())] : []);
  const readers = await readerNames(store, affected);
  if (store.traits.shared) readers.push('anyone with access to it at its service');
  if (!readers.length) return;

  const message = `git only reads ${store.id}, which can also be read by ${readers.join(', ')}`;
  if (!canAsk())
    throw new InputError(`nothing was changed: ${message}`, {
      reason: 'shared-store',
      fixes: [
        `to use a store of your own, name it with --backend and its options; to change this store anyway, pass ${formatCommand(storeWords(store.spec))}`,
      ],
    });
  app.ui.note(message);
  await confirm('Change that store all the same?', false);
  // The user has just seen these names, so the write need not repeat them.
  await warnIfShared(store, affected, { ...app.context, warn() {} });
}

/** The names of the other people who can read these hosts' entries, if the store can tell. */
export async function readerNames(store: Store, hosts: readonly string[]): Promise<string[]> {
  return (await store.readers?.(hosts))?.map(({ name }) => name) ?? [];
}

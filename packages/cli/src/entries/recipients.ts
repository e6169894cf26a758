import type { Recipient, Recipients, Store } from '@git-credential-multi/core';
import { InputError } from '@git-credential-multi/core/internal';
import { formatTable } from '../print/table';

export function recipientsOf(store: Store): Recipients {
  if (store.recipients) return store.recipients;
  throw new InputError(`${store.id} has no public keys to manage; name another store with --backend`);
}

export function recipientTable(recipients: readonly Recipient[]): string {
  return formatTable([
    ['FINGERPRINT', 'TYPE', 'YOURS', 'TRUSTED', 'COMMENT'],
    ...recipients.map(({ fingerprint, type, mine, trusted, comment }) => [
      fingerprint,
      type,
      mine ? 'yes' : 'no',
      trusted ? 'yes' : 'NO',
      comment,
    ]),
  ]);
}

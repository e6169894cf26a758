import { existsSync } from 'node:fs';
import { readFileIfExists, type Recipient, type Recipients, type Store } from '@git-credential-multi/core';
import {
  decodeText,
  expandPath,
  InputError,
  MAX_REQUEST_BYTES,
} from '@git-credential-multi/core/internal/kit';
import { formatTable } from '../../system/format';
import { readStdin } from '../../system/stdio';

export function recipientsOf(store: Store): Recipients {
  if (store.recipients) return store.recipients;
  throw new InputError(`${store.id} has no public keys to manage`, {
    fixes: ['name another store with --backend'],
  });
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

/** The text of a public key, a file of them, or stdin for `-`. */
export async function publicKeysIn(given: string): Promise<string> {
  if (given === '-') return decodeText(await readStdin(MAX_REQUEST_BYTES));
  const bytes = existsSync(expandPath(given)) ? readFileIfExists(expandPath(given)) : undefined;
  if (bytes) return decodeText(bytes);
  if (/^[.~/]|^\S*\.(pub|asc|keys|txt)$/.test(given))
    throw new InputError(`there is no file ${given}`, { fixes: ['check the path'] });
  return given;
}

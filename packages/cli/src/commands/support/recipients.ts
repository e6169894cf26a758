import { existsSync } from 'node:fs';
import { readFileIfExists, type Recipient, type Recipients, type Store } from '@git-credential-multi/core';
import {
  decodeText,
  expandPath,
  InputError,
  MAX_REQUEST_BYTES,
  printable,
} from '@git-credential-multi/core/internal/kit';
import { commandOn, type OpenStore } from '../../stores/open-store';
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
    ...recipients.map(({ fingerprint, type, mine, trusted, returned, comment }) => [
      fingerprint,
      type,
      mine ? 'yes' : 'no',
      trusted ? 'yes' : `NO${returned ? ' (was removed)' : ''}`,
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

/** The fingerprints that `name` stands for: it is one, or a key's comment, a public key, or a file of public keys. */
export async function fingerprintsNamed(store: OpenStore, name: string): Promise<string[]> {
  const recipients = recipientsOf(store);
  const all = await recipients.list();
  // A key's holder chooses its comment, so a comment never hides another key's fingerprint.
  if (all.some(({ fingerprint }) => [name, `SHA256:${name}`].includes(fingerprint))) return [name];

  const commented = all.filter(({ comment }) => comment && [comment, printable(comment)].includes(name));
  if (commented.length > 1)
    throw new InputError(`nothing was removed: ${commented.length} keys have the comment ${name}`, {
      reason: 'ambiguous',
      fixes: commented.map(({ type, fingerprint }) => ({
        say: `remove the ${type} key with`,
        run: commandOn(store, 'keys:remove', fingerprint),
      })),
    });
  if (commented.length) return commented.map(({ fingerprint }) => fingerprint);

  const text = await publicKeysIn(name);
  const given = [...new Set((await recipients.fingerprintsIn?.(text)) ?? [])];
  if (!given.length && text !== name)
    throw new InputError(`nothing was removed: no public key was found in ${name === '-' ? 'stdin' : name}`, {
      reason: 'bad-recipient',
      fixes: ['name the .pub file', { say: 'take a fingerprint from', run: commandOn(store, 'keys:list') }],
    });
  const present = all.filter(({ fingerprint }) => given.includes(fingerprint));
  // The backend may know the name in another spelling. If not, it says that the store has no such key.
  if (!present.length) return [given[0] ?? name];
  // The user's own go first, so that a refusal to remove the last of them comes before anyone else is removed.
  return present.sort((a, b) => Number(b.mine) - Number(a.mine)).map(({ fingerprint }) => fingerprint);
}

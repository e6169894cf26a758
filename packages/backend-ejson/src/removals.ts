// The store's own list of the keys that were removed from it, in `$multi.removedKeys`. The list only grows, so that
// a merge, also by a release that does not know the list, keeps both sides' items.
import type { Entries, Exposure } from '@git-credential-multi/core';
import { isErasedKey, isObject, secretsOf } from '@git-credential-multi/core/kit';
import { createHmac, randomBytes } from 'node:crypto';
import type { Document } from './document';
import { includes, type Recipient } from './recipient';

type Named = Pick<Recipient, 'fingerprint' | 'comment'>;

export interface Removal extends Named {
  /** A random id, which tells two removals of one key apart and salts the digests. */
  readonly id: string;
  /** One for each secret that the key could read. */
  readonly digests: readonly string[];
}

function isRemoval(value: unknown): value is Removal {
  return (
    isObject(value) &&
    [value.id, value.fingerprint, value.comment].every((field) => typeof field === 'string') &&
    Array.isArray(value.digests)
  );
}

function itemsIn({ multi }: Document): unknown[] {
  return [multi.removedKeys ?? []].flat();
}

export function removalsIn(document: Document): Removal[] {
  return itemsIn(document).filter(isRemoval);
}

function digestOf(id: string, secret: string): string {
  return createHmac('sha256', id).update(secret).digest('hex').slice(0, 16);
}

/** Returns a function that tells whether the list records a secret as readable by this key. */
function knownTo(document: Document, key: Named): (secret: string) => boolean {
  const removals = removalsIn(document)
    .filter(({ fingerprint }) => fingerprint === key.fingerprint)
    .map(({ id, digests }) => ({ id, digests: new Set(digests) }));
  return (secret) => removals.some(({ id, digests }) => digests.has(digestOf(id, secret)));
}

/** The secrets in `entries` that the list does not yet name for this key. Erased ones count, since they can be restored. */
export function unrecordedSecrets(document: Document, key: Named, entries: Entries): string[] {
  const isKnown = knownTo(document, key);
  const secrets = new Set([...entries].flatMap(([name, entry]) => secretsOf(name, entry)));
  return [...secrets].filter((secret) => !isKnown(secret));
}

/** The document with a note that `key` was removed, and could read `secrets`. */
export function withRemoval(document: Document, key: Named, secrets: readonly string[]): Document {
  const id = randomBytes(12).toString('hex');
  const { fingerprint, comment } = key;
  const removal: Removal = { id, fingerprint, comment, digests: secrets.map((one) => digestOf(id, one)) };
  return { ...document, multi: { ...document.multi, removedKeys: [...itemsIn(document), removal] } };
}

/**
 * The entries whose secrets each removed key could read. A key that is a recipient again is left out, since it could
 * read a new secret too.
 */
export function exposuresIn(document: Document): Exposure[] {
  const removed = new Map(removalsIn(document).map((removal) => [removal.fingerprint, removal]));
  return [...removed.values()].flatMap((key) => {
    if (includes(document.recipients, key)) return [];
    const isKnown = knownTo(document, key);
    const entries = [...document.entries]
      .filter(([name, entry]) => !isErasedKey(name) && secretsOf(name, entry).some(isKnown))
      .map(([name]) => name);
    return entries.length ? { fingerprint: key.fingerprint, comment: key.comment, entries } : [];
  });
}

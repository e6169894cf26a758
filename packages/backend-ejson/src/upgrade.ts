import { readFileIfExists, replaceFile } from '@git-credential-multi/core';
import { firstRecipients } from './identities/first-recipients';
import { privatePath } from './identities/identity-file';
import { Keyring } from './identities/keyring';
import { ownedBy } from './membership';
import { type Recipient, recipientProblem } from './recipient';
import type { Snapshot, StoreFile } from './store-file';
import { rewrite } from './write';

/** Rewrites a store of the original format as an age file for the same key, and keeps the old file beside it. */
export async function upgrade(file: StoreFile): Promise<{ backup: string } | undefined> {
  const snapshot = await file.load();
  if (snapshot?.format !== 'original') return undefined;
  const members = ownedBy(await successors(snapshot, file));
  let result: { backup: string } | undefined;
  await rewrite(
    file,
    (draft) => (draft.format === 'original' ? { ...draft, ...members, format: 'age' } : undefined),
    ({ bytes }) => (result = { backup: keepCopy(file.path, bytes) }),
  );
  return result;
}

/** The original format accepts RSA keys that are too short for age. The user's other keys then replace such a key. */
async function successors(
  { opener, source }: Snapshot,
  { keyring, context }: StoreFile,
): Promise<Recipient[]> {
  if (!recipientProblem(opener)) return [opener];
  const others = keyring.named.filter((path) => privatePath(path) !== source);
  return firstRecipients(others.length ? new Keyring(others, context) : keyring);
}

/** An earlier backup with other contents is never replaced. */
function keepCopy(path: string, bytes: Buffer): string {
  for (let n = 1; ; n++) {
    const backup = `${path}.bak${n > 1 ? n : ''}`;
    const there = readFileIfExists(backup);
    if (!there) replaceFile(backup, bytes);
    if (!there || there.equals(bytes)) return backup;
  }
}

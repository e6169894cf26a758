import { StoreError, withLock } from '@git-credential-multi/core';
import { fileFailure, fileStamp, problemOf, realPath } from '@git-credential-multi/core/kit';
import { existsSync, renameSync } from 'node:fs';
import { multiFix } from './advice';
import { EMPTY_DOCUMENT } from './document';
import { firstRecipients } from './identities/first-recipients';
import { ownedBy } from './membership';
import type { StoreFile } from './store-file';
import { type Draft, encrypt, save, withAgentRecipients } from './write';

/** Makes an empty store in place of one that is missing, damaged or without its key. */
export async function startAnew(file: StoreFile): Promise<{ backup?: string }> {
  const stamp = fileStamp(file.path);
  if (existsSync(file.path)) await assertUnusable(file);
  const members = ownedBy(await firstRecipients(file.keyring));
  const empty: Draft = { ...members, format: 'age', document: EMPTY_DOCUMENT };
  const draft = await withAgentRecipients(empty, file.keyring);
  const bytes = await encrypt(draft);
  return withLock(file.lockPath, async () => {
    if (fileStamp(file.path) !== stamp)
      throw new StoreError('invalid', `${file.path} changed while this command ran, so it was kept`, {
        reason: 'changed-meanwhile',
        fixes: [multiFix('see what it holds with', 'list')],
      });
    const backup = existsSync(file.path) ? setAside(realPath(file.path)) : undefined;
    await save(file, draft, bytes);
    return { backup };
  });
}

async function assertUnusable(file: StoreFile): Promise<void> {
  try {
    await file.load();
  } catch (error) {
    if (['no-key', 'damaged'].includes(problemOf(error).reason ?? '')) return;
    throw error;
  }
  throw new StoreError('invalid', `${file.path} is there and opens, so no new store was started`, {
    reason: 'exists',
    fixes: ['to replace it all the same, move that file away first'],
  });
}

/** The file is kept, since its key may turn up. */
function setAside(path: string): string {
  let aside = `${path}.locked`;
  for (let count = 2; existsSync(aside); count++) aside = `${path}.locked${count}`;
  try {
    renameSync(path, aside);
  } catch (error) {
    throw fileFailure(`move ${path}`, error);
  }
  return aside;
}

import { readFileIfExists, replaceFile } from '@git-credential-multi/core';
import { firstRecipients, withAgentRecipient } from './identities/first-recipients';
import type { StoreFile } from './store-file';
import { rewrite } from './write';

/** Rewrites a store of the original format as an age file for the same key, and keeps the old file beside it. */
export async function upgrade(file: StoreFile): Promise<{ backup: string } | undefined> {
  const snapshot = await file.load();
  if (snapshot?.format !== 'original') return undefined;
  const { opener } = snapshot;
  const tooShort = typeof opener.key === 'object' && opener.key.problem;
  const recipients = tooShort
    ? await firstRecipients(file.keyring)
    : [await withAgentRecipient(opener, file.keyring)];

  let backup: string | undefined;
  await rewrite(file, (draft, now) => {
    if (now?.format !== 'original') return undefined;
    backup = keepCopy(file.path, now.bytes);
    return { ...draft, format: 'age', recipients, trusted: recipients };
  });
  return backup === undefined ? undefined : { backup };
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

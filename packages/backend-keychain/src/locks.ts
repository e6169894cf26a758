import { withLock } from '@git-credential-multi/core';
import { ownerStatus } from '@git-credential-multi/core/internal';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from './names';

const PREFIX = 'keychain-';

/** Each index has a lock of its own, so that writers to different hosts seldom wait for each other. */
export function lockPath(configDir: string, service: string, index: string): string {
  return join(configDir, 'locks', PREFIX + sha256(`${service}/${index}`).slice(0, 16));
}

/** Clears the locks of writers that died. Their index may never be written again. */
export async function clearDeadLocks(configDir: string): Promise<void> {
  const folder = join(configDir, 'locks');
  for (const name of namesIn(folder).filter((one) => one.startsWith(PREFIX))) {
    const lock = join(folder, name);
    // Taking a lock is the one safe way to clear it. The write is done, so a failure here is none of its own.
    if (namesIn(lock).every((owner) => ownerStatus(owner) === 'ended'))
      await withLock(lock, async () => undefined).catch(() => undefined);
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

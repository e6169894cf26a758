// Remembers the secrets that git got from `--also` stores. Git passes them to its other helpers, such as `cache`, which
// can offer one back after the team has replaced or removed it. Each record is an empty file, named by a hash.
import { scryptSync } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile, shortHash } from '@git-credential-multi/core/internal/kit';
import type { AlsoRecords, Login } from '@git-credential-multi/core/internal/request';
import { unlessItFails } from '../system/best-effort';

/** A team's password may be weak, so the hash slows down guessing. Git waits for it, so it takes only a few milliseconds. */
const SCRYPT_COST = 2 ** 10;

/** Spares the agent from hashing the same secret for each request. */
const hashes = new Map<string, string>();

function slowHash(text: string, salt: string): string {
  const id = shortHash(salt + text, 64);
  const hash = hashes.get(id) ?? scryptSync(text, salt, 16, { N: SCRYPT_COST }).toString('hex');
  hashes.set(id, hash);
  return hash;
}

export function alsoRecords(configDir: string): AlsoRecords {
  const folderOf = (host: string): string => join(configDir, 'also-secrets', shortHash(host, 16));
  const fileOf = (host: string, { username, password, credential }: Login): string => {
    const secret = credential === undefined ? [username, password] : [credential];
    return join(folderOf(host), slowHash(JSON.stringify(secret), folderOf(host)));
  };
  return {
    add(host, login) {
      const file = fileOf(host, login);
      // Processes that write at once would share one temporary file, but any one of them is enough.
      if (!existsSync(file)) unlessItFails(() => replaceFile(file, Buffer.alloc(0)));
    },
    // A rule may hold only a password. Git then asks for the username, so the record has none.
    has: (host, login) =>
      existsSync(folderOf(host)) &&
      [login, { ...login, username: undefined }].some((one) => existsSync(fileOf(host, one))),
  };
}

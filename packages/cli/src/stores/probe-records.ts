// Remembers which account a server accepted for a repository, in one small file each. It is only a cache: without it
// the helper asks the server again.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Probe } from '@git-credential-multi/core/internal/entries';
import { replaceFile, shortHash } from '@git-credential-multi/core/internal/kit';
import type { ProbeRecords } from '@git-credential-multi/core/internal/request';
import { unlessItFails } from '../system/best-effort';

function parseProbe(text: string): Probe {
  const { access, workedFor } = JSON.parse(text) as Partial<Probe>;
  return { access: { ...access }, workedFor };
}

export function probeRecords(configDir: string): ProbeRecords {
  const fileOf = (name: string): string => join(configDir, 'repositories', shortHash(name, 32));
  return {
    read: (name) => unlessItFails(() => parseProbe(readFileSync(fileOf(name), 'utf8'))),
    write: (name, probe) =>
      unlessItFails(() => replaceFile(fileOf(name), Buffer.from(JSON.stringify(probe)))),
    remove: (name) => unlessItFails(() => rmSync(fileOf(name), { force: true })),
  };
}

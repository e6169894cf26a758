// Where Git Credential Manager keeps its logins, and its plaintext store.
import { join } from 'node:path';
import { readFileIfExists } from '@git-credential-multi/core';
import { Reading, readManagerFile } from '@git-credential-multi/core/internal/formats';
import { expandPath } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../../git/config';
import { type ItemFile, itemFiles } from './item-files';
import { type ImportSource, sourceOf } from './source';

export interface ManagerSettings {
  /** Such as `plaintext`, `gpg` or `secretservice`. Without one it uses the store of macOS or Windows. */
  readonly store?: string;
  /** It sets the items apart from other programs' in the same store. */
  readonly namespace: string;
  /** The folder of the plaintext store's items. */
  readonly plaintext: string;
  readonly passStore: string;
}

/** A repository's own settings are left out, since an import from there would be for every repository. */
export function managerSettings(git: GitConfig): ManagerSettings {
  const { credentials } = git.outside();
  const setting = (variable: string, name: string): string | undefined =>
    process.env[variable] || credentials.findLast((one) => one.url === undefined && one.name === name)?.value;
  const namespace = setting('GCM_NAMESPACE', 'namespace') ?? 'git';
  return {
    store: setting('GCM_CREDENTIAL_STORE', 'credentialstore')?.toLowerCase(),
    namespace,
    plaintext: join(
      expandPath(setting('GCM_PLAINTEXT_STORE_PATH', 'plaintextstorepath') ?? '~/.gcm/store'),
      namespace,
    ),
    passStore: expandPath(setting('PASSWORD_STORE_DIR', 'gpgpassstorepath') ?? '~/.password-store'),
  };
}

export function managerFiles(folder: string): ItemFile[] {
  return itemFiles(folder, '.credential');
}

/** Reads a folder of the plaintext store. */
export function readManagerFolder(folder: string, now: number): ImportSource {
  const all = new Reading();
  for (const { path, label, modified } of managerFiles(folder))
    all.addItem(label, readManagerFile(readFileIfExists(path) ?? Buffer.alloc(0), now), modified);
  return sourceOf(folder, 'gcm', all);
}

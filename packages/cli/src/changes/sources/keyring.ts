// Lists the items that git's libsecret helper and Git Credential Manager keep in a Secret Service, such as GNOME's
// keyring. It unlocks nothing, so no dialog opens.
import { fromBytes } from '@git-credential-multi/core';
import { addManagerItem, Reading } from '@git-credential-multi/core/internal/formats';
import {
  definedFields,
  errorOf,
  explaining,
  problemOf,
  ProblemError,
} from '@git-credential-multi/core/internal/kit';
import { SecretService } from '@git-credential-multi/dbus';
import { type ImportSource, sourceOf } from './source';

const DEADLINE_MS = 10_000;

type Attributes = Readonly<Record<string, string | undefined>>;

/** Which of a keyring's items are one program's, and how to read one. */
export interface KeyringOwner {
  readonly name: string;
  readonly schemas: readonly string[];
  owns(attributes: Attributes, label: string): boolean;
  read(reading: Reading, attributes: Attributes, secret: string): void;
}

export const LIBSECRET: KeyringOwner = {
  name: "the libsecret helper's keyring items",
  // Before git 2.43 the helper used the second schema, which other programs use too.
  schemas: ['org.git.Password', 'org.gnome.keyring.NetworkPassword'],
  owns: (_, label) => label.startsWith('Git: '),
  read(reading, { protocol = '', server = '', port, user, object }, secret) {
    const [password, ...notes] = secret.split('\n');
    const note = (name: string): string | undefined =>
      notes.find((text) => text.startsWith(`${name}=`))?.slice(name.length + 1);
    const fields = {
      password,
      password_expiry_utc: note('password_expiry_utc'),
      oauth_refresh_token: note('oauth_refresh_token'),
    };
    const host = Number(port) ? `${server}:${port}` : server;
    reading.addLogin({ protocol, host, path: object, username: user }, definedFields(fields));
  },
};

export function managerInKeyring(namespace: string, now: number): KeyringOwner {
  const prefix = `${namespace}:`;
  return {
    name: "Git Credential Manager's keyring items",
    schemas: ['com.microsoft.GitCredentialManager'],
    owns: ({ service = '' }) => service.startsWith(prefix),
    read: (reading, { service = '', account = '' }, secret) =>
      addManagerItem(reading, { service: service.slice(prefix.length), account, secret }, now),
  };
}

/** It fails with the reason `no-keyring` where no Secret Service can be reached. */
export async function readKeyring(owner: KeyringOwner): Promise<ImportSource> {
  const connection = new AbortController();
  const deadline = setTimeout(() => connection.abort(), DEADLINE_MS);
  try {
    const secrets = await SecretService.connect(connection.signal);
    return sourceOf(owner.name, 'keyring', await readItems(secrets, owner));
  } catch (error) {
    if (connection.signal.aborted)
      throw new ProblemError('unreachable', `the keyring gave no answer in ${DEADLINE_MS / 1000} s`, {
        reason: 'timeout',
      });
    throw errorOf({ ...explaining('no keyring can be reached', problemOf(error)), reason: 'no-keyring' });
  } finally {
    clearTimeout(deadline);
    connection.abort();
  }
}

async function readItems(secrets: SecretService, owner: KeyringOwner): Promise<Reading> {
  const all = new Reading();
  for (const schema of owner.schemas) {
    const { unlocked, locked } = await secrets.search({ 'xdg:schema': schema });
    let isLocked = locked.length > 0;
    for (const item of unlocked) {
      const attributes: Attributes = await secrets.attributesOf(item);
      if (!owner.owns(attributes, await secrets.labelOf(item))) continue;
      const secret = await secrets.secretOf(item);
      isLocked ||= !secret;
      if (!secret) continue;
      const reading = new Reading();
      owner.read(reading, attributes, fromBytes(secret));
      all.addItem(`an item for ${attributes.server ?? attributes.service ?? 'no host'}`, reading);
    }
    if (isLocked) all.unreadable('the keyring is locked; unlock it, and try again');
  }
  return all;
}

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
import { SessionBus } from '@git-credential-multi/dbus';
import { type ImportSource, sourceOf } from './source';

const SERVICE = { destination: 'org.freedesktop.secrets', path: '/org/freedesktop/secrets' };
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
    return sourceOf(owner.name, 'keyring', await readItems(await SessionBus.open(connection.signal), owner));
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

async function readItems(bus: SessionBus, owner: KeyringOwner): Promise<Reading> {
  const call = (path: string, method: string, types: string[], ...args: unknown[]): Promise<unknown[]> =>
    bus.call({ ...SERVICE, path, method: `org.freedesktop.${method}`, types, args });
  const property = async (item: string, name: string): Promise<unknown> =>
    (await call(item, 'DBus.Properties.Get', ['s', 's'], 'org.freedesktop.Secret.Item', name))[0];

  // Secrets cross the session bus as they are. Only this user's processes are on it, and they may read them anyway.
  const [, session] = await call(SERVICE.path, 'Secret.Service.OpenSession', ['s', 'v'], 'plain', ['s', '']);
  const all = new Reading();
  for (const schema of owner.schemas) {
    const [open = [], locked = []] = (await call(
      SERVICE.path,
      'Secret.Service.SearchItems',
      ['a{ss}'],
      [['xdg:schema', schema]],
    )) as string[][];
    if (locked.length) all.unreadable('the keyring is locked; unlock it, and try again');
    for (const item of open) {
      const attributes = Object.fromEntries((await property(item, 'Attributes')) as [string, string][]);
      if (!owner.owns(attributes, (await property(item, 'Label')) as string)) continue;
      const [[, , bytes]] = (await call(item, 'Secret.Item.GetSecret', ['o'], session)) as [
        [string, number[], number[]],
      ];
      const reading = new Reading();
      owner.read(reading, attributes, fromBytes(Buffer.from(bytes)));
      all.addItem(`an item for ${attributes.server ?? attributes.service ?? 'no host'}`, reading);
    }
  }
  return all;
}

// Asks a Secret Service whether an item exists, which keytar cannot. No secret passes through here.
import { StoreError } from '@git-credential-multi/core';
import { type MethodCall, SessionBus } from '@git-credential-multi/dbus';

const SERVICE = { destination: 'org.freedesktop.secrets', path: '/org/freedesktop/secrets' };
/** The path that stands for no object. */
const NONE = '/';

let connection: Promise<SessionBus> | undefined;

function serviceCall(name: string, type: string, argument: unknown): MethodCall {
  return { ...SERVICE, method: `org.freedesktop.Secret.Service.${name}`, types: [type], args: [argument] };
}

function stillLocked(): StoreError {
  return new StoreError('locked', 'the keyring is locked', { reason: 'keychain-locked' });
}

async function isLocked(bus: SessionBus, keyring: string): Promise<boolean> {
  const [locked] = await bus.call({
    ...SERVICE,
    path: keyring,
    method: 'org.freedesktop.DBus.Properties.Get',
    types: ['s', 's'],
    args: ['org.freedesktop.Secret.Collection', 'Locked'],
  });
  return Boolean(locked);
}

/** Shows the service's own dialog, and says whether the keyring was unlocked. */
async function unlock(bus: SessionBus, keyring: string): Promise<boolean> {
  const [, path] = (await bus.call(serviceCall('Unlock', 'ao', [keyring]))) as [string[], string];
  const method = 'org.freedesktop.Secret.Prompt.Prompt';
  if (path !== NONE) await bus.callForSignal({ ...SERVICE, path, method, types: ['s'], args: [''] });
  return !(await isLocked(bus, keyring));
}

/** The paths of the items that keytar would look at, whether or not it may read them. */
export async function findItems(service: string, account: string, mayUnlock: boolean): Promise<string[]> {
  const bus = await (connection ??= SessionBus.open());
  const [keyring] = (await bus.call(serviceCall('ReadAlias', 's', 'default'))) as [string];
  if (keyring === NONE)
    throw new StoreError('unreachable', 'no default keyring', { reason: 'no-default-keyring' });
  // A locked KeePassXC finds nothing, so a search counts only if the keyring is open before it and after it.
  if ((await isLocked(bus, keyring)) && !(mayUnlock && (await unlock(bus, keyring)))) throw stillLocked();
  const attributes = Object.entries({ 'xdg:schema': 'org.freedesktop.Secret.Generic', service, account });
  const paths = ((await bus.call(serviceCall('SearchItems', 'a{ss}', attributes))) as string[][]).flat();
  if (!paths.length && (await isLocked(bus, keyring))) throw stillLocked();
  return paths;
}

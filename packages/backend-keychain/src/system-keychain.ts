// Chooses the way to this machine's keychain.
import type { Context } from '@git-credential-multi/core';
import { hasLocalBus } from '@git-credential-multi/dbus';
import { existsSync } from 'node:fs';
import type { Keychain, Passwords, System } from './keychain';
import { SecretServiceClient } from './secret-service';

function systemOf(platform: NodeJS.Platform): System {
  if (platform === 'darwin') return 'macOS Keychain';
  return platform === 'win32' ? 'Windows Credential Manager' : 'Secret Service';
}

/**
 * keytar uses libsecret, which can reach items that our D-Bus client cannot. It knows more kinds of bus address, and
 * in a Flatpak or a snap it may keep the items in a file of its own.
 */
function needsLibsecret(): boolean {
  const { SNAP_NAME, SECRET_BACKEND } = process.env;
  return !hasLocalBus() || Boolean(SNAP_NAME || SECRET_BACKEND) || existsSync('/.flatpak-info');
}

export function systemKeychain(context: Context): Keychain {
  const system = systemOf(process.platform);
  const secretService = new SecretServiceClient(context);
  if (system === 'Secret Service' && !needsLibsecret()) return secretService;

  let loading: Promise<Passwords> | undefined;
  const keytar = (): Promise<Passwords> =>
    (loading ??= import('./keytar-client').then(({ KeytarClient }) => new KeytarClient(system, context)));
  return {
    system,
    getPassword: async (...args) => (await keytar()).getPassword(...args),
    setPassword: async (...args) => (await keytar()).setPassword(...args),
    deletePassword: async (...args) => (await keytar()).deletePassword(...args),
    findItems: (...args) => secretService.findItems(...args),
  };
}

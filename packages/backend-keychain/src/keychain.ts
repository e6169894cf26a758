export type System = 'macOS Keychain' | 'Windows Credential Manager' | 'Secret Service';

/** The part of keytar that is safe to call. Its listing crashes on a locked keyring, so it is left out. */
export interface Keychain {
  readonly system: System;
  /** A Secret Service also gives `null` if it is locked, or if its dialog is closed. */
  getPassword(service: string, account: string): Promise<string | null>;
  /** A Secret Service whose dialog is closed writes nothing, and this succeeds. */
  setPassword(service: string, account: string, value: string): Promise<void>;
  /** Says whether an item went. A Secret Service that refuses gives `false`. */
  deletePassword(service: string, account: string): Promise<boolean>;
  /** Not keytar's, and only for a Secret Service: an id for each such item. It fails if the keyring stays locked. */
  findItems(service: string, account: string): Promise<string[]>;
}

export function systemOf(platform: NodeJS.Platform): System {
  if (platform === 'darwin') return 'macOS Keychain';
  return platform === 'win32' ? 'Windows Credential Manager' : 'Secret Service';
}

export type System = 'macOS Keychain' | 'Windows Credential Manager' | 'Secret Service';

/** The part of keytar that is safe to call. Its listing crashes on a locked keyring, so it is left out. */
export interface Keychain {
  readonly system: System;
  /** A locked Secret Service also gives `null`. */
  getPassword(service: string, account: string): Promise<string | null>;
  setPassword(service: string, account: string, value: string): Promise<void>;
  /** Says whether an item went. A locked Secret Service gives `false`. */
  deletePassword(service: string, account: string): Promise<boolean>;
}

export function systemOf(platform: NodeJS.Platform): System {
  if (platform === 'darwin') return 'macOS Keychain';
  return platform === 'win32' ? 'Windows Credential Manager' : 'Secret Service';
}

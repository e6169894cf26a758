export type System = 'macOS Keychain' | 'Windows Credential Manager' | 'Secret Service';

/** The part of keytar's interface that is safe to call. Its listing crashes on a locked keyring, so it is left out. */
export interface Passwords {
  /**
   * A Secret Service also gives `null` if it is locked, or if its dialog is closed. `found` is what `findItems` has
   * just given, which can save a second search.
   */
  getPassword(service: string, account: string, found?: readonly string[]): Promise<string | null>;
  /** A Secret Service whose dialog is closed writes nothing, and this succeeds. */
  setPassword(service: string, account: string, value: string): Promise<void>;
  /** Says whether an item was deleted. A Secret Service that refuses gives `false`. */
  deletePassword(service: string, account: string): Promise<boolean>;
}

export interface Keychain extends Passwords {
  readonly system: System;
  /** Only for a Secret Service: an id for each such item, readable or not. It fails if the keyring stays locked. */
  findItems(service: string, account: string): Promise<string[]>;
}

import { isOutOfOurReach, refusedFailure } from './errors';
import type { Keychain } from './keychain';

/**
 * One service's items, where a refusal is an error. On a Secret Service, a locked keyring or a closed dialog looks like
 * a miss, or like a write that worked. So there the service is first asked what exists, and each write is read back.
 */
export class Items {
  private readonly hidesRefusals: boolean;

  constructor(
    private readonly keychain: Keychain,
    readonly service: string,
  ) {
    this.hidesRefusals = keychain.system === 'Secret Service';
  }

  /** On a Secret Service this opens no dialog about the item. */
  async has(account: string): Promise<boolean> {
    return (await this.find(account)).length > 0 || (await this.get(account, [])) !== null;
  }

  async read(account: string): Promise<string | null> {
    let found: string[];
    try {
      found = await this.find(account);
    } catch (error) {
      if (!isOutOfOurReach(error)) throw error;
      // An item that can still be read is an answer. Only a miss needs the search to confirm it.
      const text = await this.keychain.getPassword(this.service, account).catch(() => null);
      if (text === null) throw error;
      return text;
    }
    return this.get(account, found);
  }

  async write(account: string, text: string): Promise<void> {
    await this.keychain.setPassword(this.service, account, text);
    if (!this.hidesRefusals) return;
    if ((await this.keychain.getPassword(this.service, account)) !== text) throw this.refusal(account);
  }

  /**
   * Call this only after reading the item, because KeePassXC refuses to delete an item that this connection has not
   * read.
   */
  async remove(account: string): Promise<void> {
    if (!(await this.keychain.deletePassword(this.service, account))) throw this.refusal(account);
  }

  describe(account: string): string {
    return `the keychain item "${this.service}/${account}"`;
  }

  /** The keychain is asked even if nothing was found: in a Flatpak or a snap, libsecret can keep items of its own. */
  private async get(account: string, found: readonly string[]): Promise<string | null> {
    const text = await this.keychain.getPassword(this.service, account, found);
    if (text !== null || !found.length) return text;
    // Unless the very same item is still there, a writer removed it meanwhile.
    if ((await this.find(account)).some((path) => found.includes(path))) throw this.refusal(account);
    return null;
  }

  private async find(account: string): Promise<string[]> {
    return this.hidesRefusals ? this.keychain.findItems(this.service, account) : [];
  }

  private refusal(account: string): Error {
    return refusedFailure(this.describe(account));
  }
}

import type { Store } from '@git-credential-multi/core';
import type { Keychain, System } from '../src/keychain';
import { KeychainStore } from '../src/store';

type Method = 'get' | 'set' | 'delete' | 'find';

/**
 * A keychain in memory with the limits of Windows: 2,560 bytes an item, 513 characters an account, and one
 * name `service/account` whose case is ignored. As a Secret Service it can be locked, and then hides its items,
 * and it can ask about an item as KeePassXC does.
 */
export class FakeKeychain implements Keychain {
  items = new Map<string, string>();
  locked = false;
  readonly counts = { get: 0, set: 0, delete: 0, find: 0, bytesWritten: 0 };
  /** Runs before each call. It may throw, or act as another process. */
  before: (method: Method, account: string) => unknown = () => undefined;
  /** Whether the user allows a call on an item that exists. */
  allows: (method: Method, account: string) => boolean = () => true;
  readonly warnings: string[] = [];

  constructor(readonly system: System = 'Windows Credential Manager') {}

  async getPassword(service: string, account: string) {
    const name = await this.begin('get', service, account);
    return !this.locked && this.items.has(name) && this.allows('get', account)
      ? (this.items.get(name) ?? null)
      : null;
  }

  async setPassword(service: string, account: string, value: string) {
    const name = await this.begin('set', service, account);
    if (this.locked) throw new Error('Cannot create an item in a locked collection');
    if (this.items.has(name) && !this.allows('set', account)) return;
    const bytes = Buffer.from(value);
    if (!bytes.length) throw new Error('Password is required.');
    if (bytes.length > 2560 || account.length > 513) throw new Error('The stub received bad data.');
    this.counts.bytesWritten += bytes.length;
    this.items.set(name, bytes.toString());
  }

  async deletePassword(service: string, account: string) {
    const name = await this.begin('delete', service, account);
    return !this.locked && this.items.has(name) && this.allows('delete', account) && this.items.delete(name);
  }

  async findItems(service: string, account: string) {
    const name = await this.begin('find', service, account);
    if (this.locked) throw new Error('locked');
    return this.items.has(name) ? [name] : [];
  }

  /** Another process's way to the same items. */
  another() {
    return Object.assign(new FakeKeychain(this.system), { items: this.items });
  }

  open(configDir: string, service = 's'): Store {
    const context = { configDir, warn: (line: string) => void this.warnings.push(line) };
    return Object.assign(new KeychainStore(this, service, context), { id: service });
  }

  private async begin(method: Method, service: string, account: string) {
    if (!service || !account) throw new Error('Service and account are required.');
    await this.before(method, account);
    this.counts[method]++;
    return `${service}/${account}`.toLowerCase();
  }
}

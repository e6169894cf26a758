import { StoreError } from '@git-credential-multi/core';
import { lockedFailure } from './errors';
import { formatSplit, formatValue, MAX_ITEM_BYTES, MAX_PARTS, parseItem, type Split } from './format';
import type { Keychain } from './keychain';
import { partAccount, sha256, type Slot } from './names';

const READ_ATTEMPTS = 20;
/** Writers can put back the very text that a reader began with, so one mismatch does not prove damage. */
const MISMATCHES_FOR_DAMAGE = 3;

/**
 * JSON values of any size, by account. A long one lies in parts in one of two slots, and its own item names
 * the slot. A write fills the other slot and then replaces that item, so a crash leaves the old value or the new.
 */
export class Values {
  constructor(
    private readonly keychain: Keychain,
    private readonly service: string,
  ) {}

  async has(account: string): Promise<boolean> {
    return (await this.item(account)) !== null;
  }

  /** It needs no lock: where a writer changes the parts meanwhile, it starts again. */
  async read<T>(account: string, fits: (value: unknown) => value is T): Promise<T | undefined> {
    let last: string | undefined;
    let mismatches = 0;
    for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      const head = await this.item(account);
      if (head === null) return undefined;
      const { split } = parseItem(head);
      const text = split ? await this.join(account, split) : head;
      if (text !== undefined) return this.valueOf(account, text, fits);
      mismatches = head === last ? mismatches + 1 : 1;
      if (mismatches === MISMATCHES_FOR_DAMAGE) throw this.damage(account);
      last = head;
    }
    throw new StoreError('unreachable', `${this.describe(account)} keeps changing; try again`);
  }

  /** Hold the account's lock. */
  async write(account: string, value: unknown): Promise<void> {
    const text = formatValue(value);
    if (text.length <= MAX_ITEM_BYTES) {
      await this.keychain.setPassword(this.service, account, text);
      return this.clearParts(account, { a: 0, b: 0 });
    }
    const slot = parseItem((await this.item(account)) ?? '').split?.slot === 'a' ? 'b' : 'a';
    const { head, parts } = formatSplit(text, slot);
    if (parts.length > MAX_PARTS) {
      throw new StoreError(
        'invalid',
        `${this.describe(account)} would pass the limit of 5 MiB; remove some of its entries`,
      );
    }
    for (const [index, part] of parts.entries()) {
      await this.keychain.setPassword(this.service, partAccount(account, slot, index + 1), part);
    }
    await this.keychain.setPassword(this.service, account, head);
    await this.clearParts(account, { a: 0, b: 0, [slot]: parts.length });
  }

  /** Removes a value that exists. Hold the account's lock. */
  async remove(account: string): Promise<void> {
    await this.deleteItem(account);
    await this.clearParts(account, { a: 0, b: 0 });
  }

  private item(account: string): Promise<string | null> {
    return this.keychain.getPassword(this.service, account);
  }

  private async deleteItem(account: string): Promise<void> {
    if (!(await this.keychain.deletePassword(this.service, account))) throw lockedFailure();
  }

  private async join(account: string, split: Split): Promise<string | undefined> {
    let text = '';
    for (let number = 1; number <= split.parts; number++) {
      const part = await this.item(partAccount(account, split.slot, number));
      if (part === null) return undefined;
      text += part;
    }
    return sha256(text) === split.sha256 ? text : undefined;
  }

  /** Parts are written upward and deleted downward, so counting finds all that a crash left. */
  private async clearParts(account: string, keep: Record<Slot, number>): Promise<void> {
    for (const slot of ['a', 'b'] as const) {
      let count = keep[slot];
      while (await this.has(partAccount(account, slot, count + 1))) count++;
      for (; count > keep[slot]; count--) await this.deleteItem(partAccount(account, slot, count));
    }
  }

  private valueOf<T>(account: string, text: string, fits: (value: unknown) => value is T): T {
    const { value, newer } = parseItem(text);
    if (fits(value)) return value;
    if (!newer) throw this.damage(account);
    throw new StoreError(
      'corrupt',
      `${this.describe(account)} comes from a newer version; update git-credential-multi`,
    );
  }

  private damage(account: string): StoreError {
    return new StoreError(
      'corrupt',
      `${this.describe(account)} is damaged; restore it from a backup, or delete it in the keychain's own app`,
    );
  }

  private describe(account: string): string {
    return `the keychain item "${this.service}/${account}"`;
  }
}

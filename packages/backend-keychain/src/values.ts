import { type Context, StoreError } from '@git-credential-multi/core';
import { isStoreError } from '@git-credential-multi/core/kit';
import { formatSplit, formatValue, MAX_ITEM_BYTES, MAX_PARTS, parseItem, type Split } from './format';
import type { Items } from './items';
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
    private readonly items: Items,
    private readonly context: Pick<Context, 'warn'>,
  ) {}

  /** It needs no lock: where a writer changes the parts meanwhile, it starts again. */
  async read<T>(account: string, fits: (value: unknown) => value is T): Promise<T | undefined> {
    let last: string | undefined;
    let mismatches = 0;
    for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
      const head = await this.items.read(account);
      if (head === null) return undefined;
      const { split } = parseItem(head);
      const text = split ? await this.join(account, split) : head;
      if (text !== undefined) return this.valueOf(account, text, fits);
      mismatches = head === last ? mismatches + 1 : 1;
      if (mismatches === MISMATCHES_FOR_DAMAGE) throw this.damage(account);
      last = head;
    }
    throw new StoreError('unreachable', `${this.items.describe(account)} keeps changing`, {
      reason: 'busy',
      fixes: ['try again'],
    });
  }

  /** Hold the account's lock. */
  async write(account: string, value: unknown): Promise<void> {
    const text = formatValue(value);
    if (text.length <= MAX_ITEM_BYTES) {
      await this.items.write(account, text);
      return this.clearParts(account, { a: 0, b: 0 });
    }
    const slot = parseItem((await this.items.read(account)) ?? '').split?.slot === 'a' ? 'b' : 'a';
    const { head, parts } = formatSplit(text, slot);
    if (parts.length > MAX_PARTS) {
      throw new StoreError('invalid', `${this.items.describe(account)} would pass the limit of 5 MiB`, {
        reason: 'too-large',
        fixes: ['remove some of its entries'],
      });
    }
    for (const [index, part] of parts.entries()) {
      await this.items.write(partAccount(account, slot, index + 1), part);
    }
    await this.items.write(account, head);
    await this.clearParts(account, { a: 0, b: 0, [slot]: parts.length });
  }

  /** Removes a value that exists. Hold the account's lock. */
  async remove(account: string): Promise<void> {
    await this.items.remove(account);
    await this.clearParts(account, { a: 0, b: 0 });
  }

  private async join(account: string, split: Split): Promise<string | undefined> {
    let text = '';
    for (let number = 1; number <= split.parts; number++) {
      const part = await this.items.read(partAccount(account, split.slot, number));
      if (part === null) return undefined;
      text += part;
    }
    return sha256(text) === split.sha256 ? text : undefined;
  }

  /** Parts are written upward and deleted downward, so counting finds all that a crash left. */
  private async clearParts(account: string, keep: Record<Slot, number>): Promise<void> {
    try {
      for (const slot of ['a', 'b'] as const) {
        let count = keep[slot];
        while ((await this.items.read(partAccount(account, slot, count + 1))) !== null) count++;
        for (; count > keep[slot]; count--) await this.items.remove(partAccount(account, slot, count));
      }
    } catch (error) {
      // The value has changed by now, so "denied" would be untrue.
      if (!isStoreError(error, 'denied')) throw error;
      this.context.warn(
        `old parts of ${this.items.describe(account)} stay until its next change: access was refused`,
      );
    }
  }

  private valueOf<T>(account: string, text: string, fits: (value: unknown) => value is T): T {
    const { value, newer } = parseItem(text);
    if (fits(value)) return value;
    if (!newer) throw this.damage(account);
    throw new StoreError('corrupt', `${this.items.describe(account)} comes from a newer version`, {
      reason: 'newer-version',
      fixes: ['update git-credential-multi'],
    });
  }

  private damage(account: string): StoreError {
    return new StoreError('corrupt', `${this.items.describe(account)} is damaged`, {
      reason: 'damaged',
      fixes: ['restore it from a backup', "delete it in the keychain's own app"],
    });
  }
}

import { isStoreError } from '@git-credential-multi/core/kit';
import { lockedFailure } from './errors';
import type { Keychain } from './keychain';

const WITNESS = 'witness';
const PROBE = 'probe';
const TEXT = 'This item lets git-credential-multi tell a locked keyring from an empty one.';

/**
 * A locked Secret Service answers a read as if the item did not exist. So a store there keeps one item that
 * is always present: while it can be read, a miss is a real one. The other systems report a lock themselves.
 */
export class Witness {
  private readonly needed: boolean;

  constructor(
    private readonly keychain: Keychain,
    private readonly service: string,
  ) {
    this.needed = keychain.system === 'Secret Service';
  }

  /** Gives the result of `work` only if the keyring was unlocked before it and after it. */
  async whileUnlocked<T>(work: () => Promise<T>): Promise<T> {
    if (!this.needed) return work();
    const present = await this.isPresent();
    if (!present) await this.probe();
    const [outcome] = await Promise.allSettled([work()]);
    // A lock also makes parts go missing, so it comes before a report of damage. A silent keyring is not asked twice.
    if (outcome.status === 'rejected' && !isStoreError(outcome.reason, 'corrupt')) throw outcome.reason;
    if (present && !(await this.isPresent())) throw lockedFailure();
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }

  /** Call it before a write. */
  async create(): Promise<void> {
    if (this.needed && !(await this.isPresent()))
      await this.keychain.setPassword(this.service, WITNESS, TEXT);
  }

  private async isPresent(): Promise<boolean> {
    return (await this.keychain.getPassword(this.service, WITNESS)) !== null;
  }

  /** Without a witness the store is new or locked. Only a write tells which: a locked keyring rejects it. */
  private async probe(): Promise<void> {
    await this.keychain.setPassword(this.service, PROBE, TEXT);
    // Another process's probe may have deleted it first.
    await this.keychain.deletePassword(this.service, PROBE).catch(() => undefined);
  }
}

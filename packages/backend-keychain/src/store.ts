import {
  type Change,
  type Context,
  type Entries,
  type Entry,
  type Finding,
  sameEntries,
  withLock,
} from '@git-credential-multi/core';
import {
  clearDeadLocks,
  findingOf,
  isEntry,
  isObject,
  isStoreError,
  lockPath,
} from '@git-credential-multi/core/kit';
import { Items } from './items';
import type { Keychain } from './keychain';
import { hostAccount, INDEX_ACCOUNTS, indexAccount, serviceName } from './names';
import { Values } from './values';

function isDictionary(value: unknown): value is Record<string, Entry> {
  return isObject(value) && Object.values(value).every(isEntry);
}

function isHostList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((host) => typeof host === 'string');
}

/**
 * Keeps one item for each host, and indexes that list the hosts, because keytar cannot list items safely. A host is
 * added to its index before its item is written, and removed from the index after its item is deleted. So a crash can
 * leave a stale name in an index, but never hides a host.
 */
export class KeychainStore {
  private readonly items: Items;
  private readonly values: Values;

  constructor(
    private readonly keychain: Keychain,
    private readonly service: string,
    private readonly context: Pick<Context, 'configDir' | 'warn'>,
  ) {
    this.items = new Items(keychain, serviceName(keychain.system, service));
    this.values = new Values(this.items, context);
  }

  async read(host: string): Promise<Entries> {
    return new Map(Object.entries((await this.values.read(hostAccount(host), isDictionary)) ?? {}));
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    // A first pass without a lock: usually nothing differs, and a dialog must hold up no other writer.
    const changed = await this.changes([...new Set(hosts)], change);
    if (!changed.size) return;

    const groups = new Map<string, string[]>();
    for (const host of changed.keys()) {
      const index = indexAccount(host);
      const group = groups.get(index) ?? [];
      group.push(host);
      groups.set(index, group);
    }
    // KeePassXC asks when an item is first read. Whatever is refused must be refused before any host changes.
    if (this.keychain.system === 'Secret Service')
      for (const index of groups.keys()) await this.listedIn(index);
    for (const [index, group] of groups) {
      // Each index has a lock of its own, so that writers to different hosts seldom wait for each other.
      const lock = lockPath(this.context.configDir, 'keychain', `${this.service}/${index}`);
      await withLock(lock, () => this.updateGroup(index, group, change));
    }
    await clearDeadLocks(this.context.configDir, 'keychain');
  }

  async hosts(): Promise<string[]> {
    const hosts: string[] = [];
    for (const index of INDEX_ACCOUNTS) {
      for (const host of await this.listedIn(index)) {
        if (await this.items.has(hostAccount(host))) hosts.push(host);
      }
    }
    return hosts;
  }

  async check(): Promise<Finding[]> {
    const findings: Finding[] = [];
    try {
      const hosts = await this.hosts();
      const count = `${hosts.length} host${hosts.length === 1 ? '' : 's'}`;
      findings.push({
        id: 'store-opens',
        level: 'ok',
        message: `the ${this.keychain.system} is unlocked and holds ${count}`,
      });
      for (const host of hosts) {
        await this.read(host).catch((error: unknown) => {
          if (!isStoreError(error, 'corrupt')) throw error;
          findings.push(findingOf(error));
        });
      }
    } catch (error) {
      findings.push(findingOf(error));
    }
    return findings;
  }

  private async listedIn(index: string): Promise<string[]> {
    return (await this.values.read(index, isHostList)) ?? [];
  }

  /** The new entries of each host that `change` alters. */
  private async changes(hosts: readonly string[], change: Change): Promise<Map<string, Entries>> {
    const changed = new Map<string, Entries>();
    for (const host of hosts) {
      const current = await this.read(host);
      const next = change(current, host);
      if (!sameEntries(current, next)) changed.set(host, next);
    }
    return changed;
  }

  /** Changes hosts that share an index. Hold the index's lock. */
  private async updateGroup(index: string, hosts: readonly string[], change: Change): Promise<void> {
    const listed = new Set(await this.listedIn(index));
    const changed = await this.changes(hosts, change);
    const unlisted = [...changed.keys()].filter((host) => !listed.has(host));
    for (const host of unlisted) listed.add(host);
    if (unlisted.length) await this.values.write(index, [...listed]);

    const listedCount = listed.size;
    for (const [host, entries] of changed) {
      if (entries.size) {
        await this.values.write(hostAccount(host), Object.fromEntries(entries));
      } else {
        await this.values.remove(hostAccount(host));
        listed.delete(host);
      }
    }
    if (listed.size === listedCount) return;
    try {
      await (listed.size ? this.values.write(index, [...listed]) : this.values.remove(index));
    } catch (error) {
      // The hosts' items are already deleted, and a stale name in the index does no harm.
      if (!isStoreError(error, 'denied')) throw error;
    }
  }
}

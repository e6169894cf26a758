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
import type { Keychain } from './keychain';
import { KeytarClient } from './keytar-client';
import { hostAccount, INDEX_ACCOUNTS, indexAccount, serviceName } from './names';
import { Values } from './values';
import { Witness } from './witness';

function isDictionary(value: unknown): value is Record<string, Entry> {
  return isObject(value) && Object.values(value).every(isEntry);
}

function isHostList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((host) => typeof host === 'string');
}

/**
 * One value for each host, and indexes that list the hosts, since keytar cannot list safely. A host enters
 * its index before its value is written and leaves it after, so a crash can leave a spare name but hide no host.
 */
export class KeychainStore {
  private readonly values: Values;
  private readonly witness: Witness;

  constructor(
    private readonly keychain: Keychain,
    private readonly service: string,
    private readonly configDir: string,
  ) {
    const name = serviceName(keychain.system, service);
    this.values = new Values(keychain, name);
    this.witness = new Witness(keychain, name);
  }

  read(host: string): Promise<Entries> {
    return this.witness.whileUnlocked(() => this.entriesOf(host));
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    // A first pass without a lock: usually nothing differs, and an unlock dialog must hold up no other writer.
    const changed = await this.changes([...new Set(hosts)], change);
    if (!changed.size) return;
    await this.witness.create();

    const groups = new Map<string, string[]>();
    for (const host of changed.keys()) {
      const index = indexAccount(host);
      const group = groups.get(index) ?? [];
      group.push(host);
      groups.set(index, group);
    }
    for (const [index, group] of groups) {
      // Each index has a lock of its own, so that writers to different hosts seldom wait for each other.
      const lock = lockPath(this.configDir, 'keychain', `${this.service}/${index}`);
      await withLock(lock, () => this.updateGroup(index, group, change));
    }
    await clearDeadLocks(this.configDir, 'keychain');
  }

  hosts(): Promise<string[]> {
    return this.witness.whileUnlocked(async () => {
      const hosts: string[] = [];
      for (const index of INDEX_ACCOUNTS) {
        for (const host of await this.listedIn(index)) {
          if (await this.values.has(hostAccount(host))) hosts.push(host);
        }
      }
      return hosts;
    });
  }

  async check(): Promise<Finding[]> {
    const findings: Finding[] = [];
    try {
      const hosts = await this.hosts();
      const count = `${hosts.length} host${hosts.length === 1 ? '' : 's'}`;
      findings.push({ level: 'ok', message: `the ${this.keychain.system} is unlocked and holds ${count}` });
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

  private async entriesOf(host: string): Promise<Entries> {
    return new Map(Object.entries((await this.values.read(hostAccount(host), isDictionary)) ?? {}));
  }

  private async listedIn(index: string): Promise<string[]> {
    return (await this.values.read(index, isHostList)) ?? [];
  }

  /** The new entries of each host that `change` alters. */
  private changes(hosts: readonly string[], change: Change): Promise<Map<string, Entries>> {
    return this.witness.whileUnlocked(async () => {
      const changed = new Map<string, Entries>();
      for (const host of hosts) {
        const current = await this.entriesOf(host);
        const next = change(current, host);
        if (!sameEntries(current, next)) changed.set(host, next);
      }
      return changed;
    });
  }

  /** Changes hosts that share an index. Hold the index's lock. */
  private async updateGroup(index: string, hosts: readonly string[], change: Change): Promise<void> {
    const listed = new Set(await this.witness.whileUnlocked(() => this.listedIn(index)));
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
    await (listed.size ? this.values.write(index, [...listed]) : this.values.remove(index));
  }
}

/** The store in this system's own keychain. */
export function systemStore(service: string, context: Context): KeychainStore {
  return new KeychainStore(new KeytarClient(context), service, context.configDir);
}

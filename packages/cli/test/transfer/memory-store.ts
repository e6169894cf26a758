import type { Change, Entries, Entry, Store } from '@git-credential-multi/core';
import { hostOf } from '@git-credential-multi/core/internal/entries';

/** A store whose entries a test can see and change. Two of them can share one map, under different ids. */
export class MemoryStore implements Store {
  updates = 0;

  constructor(
    readonly id: string,
    readonly entries = new Map<string, Entry>(),
  ) {}

  async read(host: string): Promise<Entries> {
    return this.entriesOf(host);
  }

  async update(hosts: readonly string[], change: Change): Promise<void> {
    this.updates++;
    for (const host of hosts) {
      const current = this.entriesOf(host);
      const next = change(current, host);
      for (const key of current.keys()) this.entries.delete(key);
      for (const [key, entry] of next) this.entries.set(key, entry);
    }
  }

  async hosts(): Promise<string[]> {
    return [...new Set([...this.entries.keys()].map(hostOf))];
  }

  async check() {
    return [];
  }

  private entriesOf(host: string): Entries {
    return new Map([...this.entries].filter(([key]) => hostOf(key) === host));
  }
}

import { type Change, type Entries, type Entry, sameEntries, type Store, StoreError } from '../src/index';
import { hostOf } from '../src/entries/key';

/** A store that records how it is used. */
export class MemoryStore implements Store {
  id = 'memory:test';
  readonly byHost = new Map<string, Entries>();
  readonly reads: string[] = [];
  /** Calls of `update`, each of which would take a lock. */
  updates = 0;
  writes = 0;
  damaged = false;

  constructor(entries: Record<string, Entry> = {}) {
    for (const [key, entry] of Object.entries(entries)) {
      this.byHost.set(hostOf(key), new Map([...(this.byHost.get(hostOf(key)) ?? []), [key, entry]]));
    }
  }

  all(): Entries {
    return new Map([...this.byHost.values()].flatMap((entries) => [...entries]));
  }

  async read(host: string) {
    this.reads.push(host);
    return this.current(host);
  }

  async update(hosts: readonly string[], change: Change) {
    this.updates++;
    for (const host of hosts) {
      const next = change(this.current(host), host);
      if (sameEntries(next, this.current(host))) continue;
      this.writes++;
      if (next.size) this.byHost.set(host, next);
      else this.byHost.delete(host);
    }
  }

  async hosts() {
    return [...this.byHost.keys()];
  }

  async check() {
    return [{ level: 'ok' as const, message: 'in memory' }];
  }

  private current(host: string): Entries {
    if (this.damaged) throw new StoreError('corrupt', 'the store is damaged');
    return this.byHost.get(host) ?? new Map();
  }
}

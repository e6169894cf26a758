import { fileStamp, shareOf } from '@git-credential-multi/core/internal/kit';
import { UNDER_AGENT } from '../../stores/agent/environment';
import {
  type Caller,
  Declined,
  type HostEntries,
  type Notice,
  type Settled,
  type StoreCall,
  type StoreFailure,
  valueOf,
} from '../../stores/agent/messages';
import { KeeperProcess, type Listener } from './keeper-process';

/** How long entries, and a sign-in, are used for a store that has no files to watch. */
const REMOTE_LIFETIME_MS = 60_000;

/** One open store: its keeper, and what was read from it. */
export class Session {
  lastUsed = Date.now();
  private keeper?: KeeperProcess;
  private remote = false;
  private readonly cache = new Map<string, { value: HostEntries; readAt: number }>();
  private readonly waiting = new Set<Listener>();
  private queue: Promise<unknown> = Promise.resolve();
  /** Counts the calls of `forget`. */
  private forgotten = 0;
  /** Why the call under way waits for a person, for those who wait behind it. */
  private delay?: Notice;
  /** With a `host`, only that one's reads fail. */
  private outage?: { failure: StoreFailure; host?: string };

  /** `caller` is the last Node process that used it. */
  constructor(public caller: Caller) {}

  get busy(): boolean {
    return this.waiting.size > 0;
  }

  close(): void {
    this.keeper?.end();
  }

  forget(hosts: readonly string[]): void {
    this.forgotten++;
    for (const host of hosts) this.cache.delete(host);
  }

  async read(
    hosts: readonly string[],
    fresh: boolean,
    caller: Caller,
    listener: Listener,
  ): Promise<Settled<HostEntries>[]> {
    const cached = (): Settled<HostEntries>[] | undefined => (fresh ? undefined : this.cached(hosts));
    this.lastUsed = Date.now();
    // Each caller checks the cache again when its turn comes, so that 50 callers at once cause only one read.
    return (
      cached() ??
      this.inTurn(caller, listener, async () => cached() ?? this.load(hosts, caller, listener), hosts)
    );
  }

  call(call: StoreCall, caller: Caller, listener: Listener): Promise<unknown> {
    return this.inTurn(caller, listener, () => this.callKeeper(call, caller, listener));
  }

  private cached(hosts: readonly string[]): Settled<HostEntries>[] | undefined {
    const found: Settled<HostEntries>[] = [];
    for (const host of hosts) {
      const { value, readAt = 0 } = this.cache.get(host) ?? {};
      // A share that stalls would block the whole agent, so only the keeper looks at a file there.
      const current = value?.stamps?.every(([path, stamp]) => !shareOf(path) && fileStamp(path) === stamp);
      if (!value || !(current ?? Math.abs(Date.now() - readAt) < REMOTE_LIFETIME_MS)) return undefined;
      found.push({ value });
    }
    return found;
  }

  private async load(
    hosts: readonly string[],
    caller: Caller,
    listener: Listener,
  ): Promise<Settled<HostEntries>[]> {
    listener.gone?.throwIfAborted();
    const readAt = Date.now();
    this.forget(hosts);
    const { forgotten } = this;
    // Ctrl-C does not reach a keeper's gpg. Every later call would wait behind its pinentry.
    const abandon = (): void => this.retireKeeper();
    listener.gone?.addEventListener('abort', abandon);
    const outcomes = (await this.callKeeper({ method: 'read', hosts, fresh: true }, caller, listener).finally(
      () => listener.gone?.removeEventListener('abort', abandon),
    )) as Settled<HostEntries>[];
    for (const [index, outcome] of outcomes.entries()) {
      if ('failure' in outcome) continue;
      this.remote = !outcome.value.stamps;
      // A write through another session may have overtaken this read, and no stamp would show it.
      if (this.remote && this.forgotten !== forgotten) continue;
      this.cache.set(hosts[index] ?? '', { value: outcome.value, readAt });
    }
    const [first] = outcomes;
    if (first && 'failure' in first) {
      // A person who closed a dialog is not asked again by those who waited behind it.
      if (first.failure.code === 'denied' && hosts.length === 1) this.outage = { ...first, host: hosts[0] };
      this.noteFailure(first.failure);
    }
    return outcomes;
  }

  private async callKeeper(call: StoreCall, caller: Caller, listener: Listener): Promise<unknown> {
    // An SDK reads its profile and credentials once for each process.
    if (this.remote && Date.now() - (this.keeper?.startedAt ?? 0) > REMOTE_LIFETIME_MS) this.retireKeeper();
    if (!this.keeper || this.keeper.ended) this.keeper = new KeeperProcess(caller);
    const delayed = (notice: Notice): void => {
      this.delay = notice;
      for (const other of this.waiting) if (other !== listener) other.tell(notice);
    };
    const outcome = await this.keeper
      .call(caller, call, {
        tell: (notice) => {
          if (notice.type === 'waiting') delayed(notice);
          listener.tell(notice);
        },
        ask: (question) => {
          delayed({ type: 'prompting', pid: caller.pid });
          return listener.ask(question).finally(() => (this.delay = undefined));
        },
      })
      .finally(() => (this.delay = undefined));
    if ('failure' in outcome) this.noteFailure(outcome.failure);
    return valueOf(outcome);
  }

  /** After a failure the next call gets a new keeper, so that it sees whatever the user has fixed. */
  private noteFailure(failure: StoreFailure): void {
    if (failure.code === 'unreachable') this.outage = { failure };
    if (failure.code !== 'read-only') this.retireKeeper();
  }

  private retireKeeper(): void {
    if (!this.keeper?.unlocked) this.keeper?.end();
  }

  private inTurn<T>(
    caller: Caller,
    listener: Listener,
    work: () => Promise<T>,
    hosts: readonly string[] = [],
  ): Promise<T> {
    // The call under way may be waiting for this very caller, directly or through another store. So such a caller never
    // joins a queue, and opens the store by itself instead.
    if (this.busy && caller.env[UNDER_AGENT]) throw new Declined('the store is busy');
    const outage = this.outage;
    const isNew = (): boolean =>
      this.outage !== outage && [undefined, ...hosts.slice(0, 1)].includes(this.outage?.host);
    this.waiting.add(listener);
    if (this.delay) listener.tell(this.delay);
    const turn = this.queue
      // Those who waited behind a service that timed out do not each wait for it again.
      .then(() => (this.outage && isNew() ? valueOf<T>(this.outage) : work()))
      .finally(() => {
        this.waiting.delete(listener);
        this.lastUsed = Date.now();
      });
    this.queue = turn.catch(() => undefined);
    return turn;
  }
}

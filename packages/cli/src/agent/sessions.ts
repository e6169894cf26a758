import { fileStamp, type Policy } from '@git-credential-multi/core/internal';
import { choosing } from './environment';
import type { AgentStatus, Caller } from './messages';
import { Session } from './session';

interface Open {
  readonly session: Session;
  readonly env: string;
  readonly plugins: string;
  /** The helper lines that Node has resolved to it. One with a relative path holds only in its own folder. */
  readonly routes: Map<string, Policy>;
}

/** The open stores. Two callers share one only if all that chooses a store or an account is the same for both. */
export class Sessions {
  private readonly open = new Map<string, Open>();

  constructor(readonly idleMs: number) {}

  get empty(): boolean {
    return !this.open.size;
  }

  /** Opens the caller's store if need be. */
  forCaller(caller: Caller): Session {
    const { id, spec, line } = caller;
    const [env, plugins] = [
      JSON.stringify(choosing(caller.env, caller.environment)),
      fileStamp(caller.pluginList),
    ];
    const key = JSON.stringify([id, spec, env, plugins, caller.cwd]);
    const open = this.open.get(key) ?? {
      session: new Session(caller),
      env,
      plugins,
      routes: new Map<string, Policy>(),
    };
    // The newest goes last, and is found first: a line can come to mean another store, as when a symlink moves.
    this.open.delete(key);
    this.open.set(key, open);
    open.session.caller = { ...caller, idleMs: caller.idleMs ?? open.session.caller.idleMs };
    if (line) open.routes.set(JSON.stringify(line.words) + (line.cwd ?? ''), line.policy);
    return open.session;
  }

  /** The store that the sh script's request is for, if Node has opened it for the same words and environment. */
  forLine(
    words: readonly string[],
    env: NodeJS.ProcessEnv,
    cwd: () => string,
  ): { session: Session; policy: Policy } | undefined {
    const line = JSON.stringify(words);
    for (const { session, routes, ...open } of [...this.open.values()].reverse()) {
      const { environment, pluginList } = session.caller;
      const policy = routes.get(line) ?? routes.get(line + cwd());
      if (
        policy &&
        open.env === JSON.stringify(choosing(env, environment)) &&
        open.plugins === fileStamp(pluginList)
      ) {
        return { session, policy };
      }
    }
    return undefined;
  }

  /** After a write. Several sessions can be one store, as under two keys or two profiles. */
  forget(hosts: readonly string[]): void {
    for (const { session } of this.open.values()) session.forget(hosts);
  }

  closeAll(): void {
    for (const { session } of this.open.values()) session.close();
  }

  closeIdle(): void {
    for (const [key, { session }] of this.open) {
      if (session.busy || this.timeLeft(session) > 0) continue;
      session.close();
      this.open.delete(key);
    }
  }

  describe(): AgentStatus['stores'] {
    return [...this.open.values()].map(({ session }) => ({
      id: session.caller.id,
      closesIn: Math.max(0, Math.round(this.timeLeft(session) / 1000)),
    }));
  }

  /** By the wall clock, so that the time a laptop sleeps counts. */
  private timeLeft({ lastUsed, caller }: Session): number {
    return lastUsed + (caller.idleMs ?? this.idleMs) - Date.now();
  }
}

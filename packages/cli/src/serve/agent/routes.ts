import { fileStamp } from '@git-credential-multi/core/internal/kit';
import type { Policy } from '@git-credential-multi/core/internal/request';
import { choosing, FOLDER_VARIABLES } from '../../stores/agent/environment';
import { PROGRAM } from '../../stores/agent/folder';
import type { AgentStatus, Caller, LineUse } from '../../stores/agent/messages';
import { Session } from './session';

interface Open {
  readonly session: Session;
  readonly plugins: string;
  /** The helper lines that are known to mean this store. A line with a relative path means it only in one folder. */
  readonly routes: Map<string, Policy>;
}

/** The sh script cannot work out the user's folders, so its requests are known by the variables that they come from. */
function routeOf(
  words: readonly string[],
  also: LineUse['also'],
  env: NodeJS.ProcessEnv,
  declared: readonly string[],
): string {
  return JSON.stringify([words, also, choosing(env, [...FOLDER_VARIABLES, ...declared])]);
}

/** The open stores. Two callers share one only if all that chooses a store or an account is the same for both. */
export class Routes {
  private readonly open = new Map<string, Open>();

  constructor(readonly idleMs: number) {}

  get empty(): boolean {
    return !this.open.size;
  }

  /** Opens the caller's store if need be. */
  forCaller(caller: Caller): Session {
    const { id, spec, line, env, environment, folders } = caller;
    const plugins = fileStamp(folders.pluginList);
    const key = JSON.stringify([id, spec, choosing(env, environment), folders, plugins, caller.cwd]);
    const open = this.open.get(key) ?? {
      session: new Session(caller),
      plugins,
      routes: new Map<string, Policy>(),
    };
    // The newest goes last, and is found first: a line can come to mean another store, as when a symlink moves.
    this.open.delete(key);
    this.open.set(key, open);
    open.session.caller = { ...caller, idleMs: caller.idleMs ?? open.session.caller.idleMs };
    if (line)
      open.routes.set(
        routeOf(line.policy.words, line.also, env, environment) + (line.cwd ?? ''),
        line.policy,
      );
    return open.session;
  }

  /** The store that the sh script's request is for, if Node has opened it for the same words and environment. */
  forLine(
    words: readonly string[],
    env: NodeJS.ProcessEnv,
    cwd: () => string,
    also?: number,
  ): { session: Session; policy: Policy } | undefined {
    for (const { session, routes, plugins } of [...this.open.values()].reverse()) {
      const { environment, folders } = session.caller;
      const route = routeOf(words, also, env, environment);
      const policy = routes.get(route) ?? routes.get(route + cwd());
      if (policy && plugins === fileStamp(folders.pluginList)) return { session, policy };
    }
    return undefined;
  }

  /**
   * Drops these hosts from every cache after a write. Several sessions can hold the same store, for example under two
   * keys.
   */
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

const stampAtStart = fileStamp(PROGRAM);

/** Whether `program` leads to this very file. An upgrade replaces the file under a running agent. */
export function isOurProgram(program: string): boolean {
  return fileStamp(program) === stampAtStart;
}

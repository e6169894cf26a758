// Decides, for each call of a store, whether the agent or this process carries it out.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Context, Store } from '@git-credential-multi/core';
import { Deadline } from '../deadline';
import { loadBackend } from '../plugins';
import { secretVariables, type StoreSpec } from '../spec';
import { agentFolder, FILES } from './folder';
import { Declined, isDeclined } from './messages';
import type { AgentUse } from './remote-store';

/**
 * - `look`: use the agent if it runs. If it declines, go to `direct`.
 * - `direct`: use the store itself.
 * - `start`: use the agent, and start it if need be. If it declines, go to `alone`.
 * - `alone`: use the store itself, even for a passphrase.
 *
 * From `look` and `direct`, a store that wants a passphrase leads to `start`. The agent then does the asking, so that
 * helpers which run at once show one prompt between them.
 */
type RouteState = 'look' | 'direct' | 'start' | 'alone';

export class AgentRoute {
  /** The store in this process. */
  readonly local: Store;
  private readonly user: Context;
  private readonly deadline = new Deadline();
  private state: RouteState;
  private remote?: Store;
  /**
   * How many calls of `run` are using `local` now. Calls that the agent does not offer, such as `check`, are not
   * counted.
   */
  private running = 0;

  constructor(
    private readonly spec: StoreSpec,
    context: Context,
    private readonly use: AgentUse,
  ) {
    const alone = use.mode === 'never' || !!process.env.MULTI_NO_AGENT || secretVariables(spec).length > 0;
    this.state = alone ? 'alone' : use.mode === 'start' ? 'start' : 'look';
    this.user = {
      ...context,
      askPassphrase: async (...question) => (await import('../ask-once')).askOnce(context, ...question),
    };
    this.local = loadBackend(spec.backend).open(spec.options, {
      ...context,
      askPassphrase: (...question) => this.deadline.pausedFor(this.askPassphrase(...question)),
      waiting: (what) => {
        this.deadline.extend();
        context.waiting?.(what);
      },
      warn: (message, advice) => {
        if (message.startsWith('waiting for ')) this.deadline.extend();
        context.warn(message, advice);
      },
    });
  }

  get isAlone(): boolean {
    return this.state === 'alone';
  }

  /** `hostsRead` marks a read, which has a shorter deadline. */
  async run<T>(work: (store: Store) => Promise<T>, hostsRead?: number): Promise<T> {
    if (this.state === 'start' || (this.state === 'look' && (this.remote ?? isAgentRecorded()))) {
      const fallback = this.state === 'start' ? 'alone' : 'direct';
      const { remoteStore } = await import('./remote-store');
      this.remote ??= remoteStore(this.local, this.spec, this.user, this.use, () => this.state === 'start');
      try {
        return await work(this.remote);
      } catch (error) {
        if (!isDeclined(error)) throw error;
        this.user.trace(`going on without the agent: ${error.message}`);
        this.state = fallback;
      }
    }
    return this.runLocally(work, hostsRead);
  }

  private async runLocally<T>(work: (store: Store) => Promise<T>, hostsRead?: number): Promise<T> {
    this.running++;
    const result = this.deadline.limit(this.local, work(this.local), hostsRead);
    await result.catch(() => undefined).finally(() => this.running--);
    return this.state === 'start' ? this.run(work, hostsRead) : result;
  }

  private async askPassphrase(...question: Parameters<Context['askPassphrase']>): Promise<string> {
    await (await import('../ask-once')).assertMayAsk(this.user, question[0]);
    const agentAsks =
      this.running > 0 && !this.isAlone && (await import('../../system/passphrase')).canAskPassphrase();
    if (!agentAsks) return this.user.askPassphrase(...question);
    this.state = 'start';
    // The backend's call has to end first, since it may hold the store's lock. `runLocally` drops its result.
    throw new Declined('the agent asks for the passphrase');
  }
}

function isAgentRecorded(): boolean {
  return existsSync(join(agentFolder(), FILES.record));
}

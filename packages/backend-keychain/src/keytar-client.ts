import type { Context } from '@git-credential-multi/core';
import { problemOf } from '@git-credential-multi/core/kit';
import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { IDLE_MS, LONG_DEADLINE_MS, withDeadline } from './deadline';
import { callFailure, loadFailure, processFailure } from './errors';
import type { Passwords, System } from './keychain';
import type { Call, Reply } from './keytar-process';

const ATTEMPTS_ON_WINDOWS = 5;

/**
 * Runs keytar in a child process. Its calls cannot be cancelled, and Node cannot exit while one is pending,
 * so only a process that can be killed gives a real deadline.
 */
export class KeytarClient implements Passwords {
  private child: KeytarChild | undefined;

  constructor(
    private readonly system: System,
    private readonly context: Context,
  ) {}

  getPassword(service: string, account: string): Promise<string | null> {
    return this.call('getPassword', [service, account]) as Promise<string | null>;
  }

  async setPassword(service: string, account: string, value: string): Promise<void> {
    await this.call('setPassword', [service, account, value]);
  }

  deletePassword(service: string, account: string): Promise<boolean> {
    return this.call('deletePassword', [service, account]) as Promise<boolean>;
  }

  /**
   * Readers take no lock, and Wine's Credential Manager fails or crashes in a read that overlaps a write. Windows shows
   * no dialog, so there a call that fails for no known reason is simply made again.
   */
  private async call(method: Call['method'], args: readonly string[]): Promise<unknown> {
    const attempts = this.system === 'Windows Credential Manager' ? ATTEMPTS_ON_WINDOWS : 1;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.callOnce(method, args);
      } catch (error) {
        if (attempt === attempts || problemOf(error).reason !== undefined) throw error;
      }
    }
  }

  private async callOnce(method: Call['method'], args: readonly string[]): Promise<unknown> {
    const { system, context } = this;
    if (!this.child || this.child.ended) this.child = new KeytarChild();
    const { child } = this;
    try {
      // Starting Node on a busy machine gets as long as a dialog.
      const { error: loadError } = await withDeadline(child.loaded, system, context, LONG_DEADLINE_MS);
      if (loadError !== undefined) throw loadFailure(system, loadError);
      const { result, error } = await withDeadline(child.send(method, args), system, context);
      if (error !== undefined) throw callFailure(system, error);
      return result;
    } catch (error) {
      child.end(error as Error);
      throw error;
    }
  }
}

/** One run of keytar-process.ts. It ends when it is idle, when a call fails, or with its parent. */
class KeytarChild {
  ended = false;
  readonly loaded: Promise<Reply>;
  private readonly process: ChildProcess;
  private readonly pending = new Map<number, { done(reply: Reply): void; fail(error?: Error): void }>();
  private nextId = 0;
  private idle: NodeJS.Timeout | undefined;

  constructor() {
    // These two only slow the start, or open a debugger on a process that holds secrets.
    const { NODE_OPTIONS, NODE_EXTRA_CA_CERTS, ...env } = process.env;
    const dist = join(__dirname, '..', 'dist');
    this.process = spawn(process.execPath, [join(dist, 'keytar-process.js')], {
      // Windows looks for libraries in the working folder, and git's is a repository.
      cwd: dist,
      env,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      windowsHide: true,
    });
    this.process
      .on('message', (reply: Reply) => this.pending.get(reply.id)?.done(reply))
      .on('error', (error) => this.end(processFailure(error.message)))
      .on('exit', (code, signal) => this.end(processFailure(signal ?? `exit code ${code}`)));
    // A pending call's deadline is what keeps the parent running.
    this.process.unref();
    this.process.channel?.unref();
    this.loaded = this.send('load', []);
  }

  send(method: Call['method'], args: readonly string[]): Promise<Reply> {
    const id = this.nextId++;
    clearTimeout(this.idle);
    return new Promise<Reply>((done, fail) => {
      this.pending.set(id, { done, fail });
      this.process.send({ id, method, args } satisfies Call);
    }).finally(() => {
      this.pending.delete(id);
      if (!this.pending.size) this.idle = setTimeout(() => this.end(), IDLE_MS).unref();
    });
  }

  /** Every pending call fails with `failure`. */
  end(failure?: Error): void {
    this.ended = true;
    this.process.kill('SIGKILL');
    for (const call of this.pending.values()) call.fail(failure);
  }
}

import type { Context } from '@git-credential-multi/core';
import { problemOf } from '@git-credential-multi/core/kit';
import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { callFailure, loadFailure, processFailure, silenceFailure } from './errors';
import { type Keychain, type System, systemOf } from './keychain';
import type { Call, Reply } from './keytar-process';

/** Time for a person to answer a dialog. Starting Node on a busy machine gets as long. */
const LONG_DEADLINE_MS = 60_000;
const SHORT_DEADLINE_MS = 10_000;
const NOTICE_MS = 3000;
const IDLE_MS = 1000;

function canShowDialog(system: System): boolean {
  if (system === 'Secret Service') return Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY);
  return system === 'macOS Keychain';
}

/**
 * Runs keytar in a child process. Its calls cannot be cancelled, and Node cannot exit while one is pending,
 * so only a process that can be killed gives a real deadline. It also keeps the agent from being tied to the
 * first D-Bus session that it meets.
 */
export class KeytarClient implements Keychain {
  readonly system = systemOf(process.platform);
  private child: KeytarChild | undefined;

  constructor(private readonly context: Context) {}

  getPassword(...args: [service: string, account: string]): Promise<string | null> {
    return this.call('getPassword', args) as Promise<string | null>;
  }

  async setPassword(...args: [service: string, account: string, value: string]): Promise<void> {
    await this.call('setPassword', args);
  }

  deletePassword(...args: [service: string, account: string]): Promise<boolean> {
    return this.call('deletePassword', args) as Promise<boolean>;
  }

  findItems(...args: [service: string, account: string]): Promise<string[]> {
    return this.call('findItems', args).catch(async (error: unknown) => {
      if (problemOf(error).reason !== 'keychain-locked' || (await this.context.isUnattended?.())) throw error;
      return this.call('unlockAndFindItems', args);
    }) as Promise<string[]>;
  }

  private async call(method: Call['method'], args: readonly string[]): Promise<unknown> {
    const { system, context } = this;
    if (!this.child || this.child.ended) this.child = new KeytarChild(system);
    const { child } = this;
    const { error: loadError } = await child.loaded;
    if (loadError !== undefined) throw loadFailure(system, loadError);

    const dialog = canShowDialog(system);
    const notice = setTimeout(() => {
      if (dialog) context.waiting?.(`the ${system}; answer its dialog if one is open`);
    }, NOTICE_MS);
    try {
      const { result, error, reason } = await child.send(
        method,
        args,
        dialog ? LONG_DEADLINE_MS : SHORT_DEADLINE_MS,
      );
      if (error !== undefined) throw callFailure(system, error, reason);
      return result;
    } finally {
      clearTimeout(notice);
    }
  }
}

/** One run of keytar-process.ts. It ends when it is idle, when a call is overdue, or with its parent. */
class KeytarChild {
  ended = false;
  readonly loaded: Promise<Reply>;
  private readonly process: ChildProcess;
  private readonly pending = new Map<number, { done(reply: Reply): void; fail(error?: Error): void }>();
  private nextId = 0;
  private idle: NodeJS.Timeout | undefined;

  constructor(private readonly system: System) {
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
    this.loaded = this.send('load', [], LONG_DEADLINE_MS);
  }

  send(method: Call['method'], args: readonly string[], deadlineMs: number): Promise<Reply> {
    const id = this.nextId++;
    clearTimeout(this.idle);
    const deadline = setTimeout(() => this.end(silenceFailure(this.system, deadlineMs)), deadlineMs);
    return new Promise<Reply>((done, fail) => {
      this.pending.set(id, { done, fail });
      this.process.send({ id, method, args } satisfies Call);
    }).finally(() => {
      clearTimeout(deadline);
      this.pending.delete(id);
      if (!this.pending.size) this.idle = setTimeout(() => this.end(), IDLE_MS).unref();
    });
  }

  private end(failure?: Error): void {
    this.ended = true;
    this.process.kill('SIGKILL');
    for (const call of this.pending.values()) call.fail(failure);
  }
}

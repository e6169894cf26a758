import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import {
  type Caller,
  Declined,
  type Notice,
  type Passphrase,
  type PassphraseQuestion,
  type Settled,
  type StoreCall,
  TICK_MS,
  type Work,
} from '../../stores/agent/messages';

/** A backend may block its keeper for seconds, so a keeper may stay silent for longer than the agent may. */
const SILENT_TICKS = 10_000 / TICK_MS;
/** Hashing a passphrase blocks the keeper, for as long as the key's settings demand. */
const HASHING_TICKS = 600_000 / TICK_MS;

/** Whoever waits for a call. */
export interface Listener {
  /** Fires when the caller stops waiting, as at Ctrl-C. */
  readonly gone?: AbortSignal;
  tell(notice: Notice): void;
  ask(question: PassphraseQuestion): Promise<Settled<string>>;
}

/** The agent's side of a keeper. It takes one call at a time. */
export class KeeperProcess {
  readonly startedAt = Date.now();
  ended = false;
  /** A passphrase was typed for it, so a new keeper would have to ask again. */
  unlocked = false;
  private readonly child: ChildProcess;

  constructor({ env, cwd }: Caller) {
    this.child = spawn(process.execPath, [join(__dirname, 'keeper.js')], {
      env,
      cwd,
      // In a process group of its own, so that what it started can be ended with it.
      detached: process.platform !== 'win32',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
      // The agent has no console, so Windows would open one for its child.
      windowsHide: true,
    });
    this.child.on('error', () => this.end()).on('exit', () => this.end());
  }

  end(): void {
    if (this.ended) return;
    this.ended = true;
    if (this.child.pid) endKeeper(this.child.pid);
  }

  call(caller: Caller, call: StoreCall, listener: Listener): Promise<Settled<unknown>> {
    let silent = 0;
    let limit = SILENT_TICKS;
    let watch: NodeJS.Timeout;
    return new Promise<Settled<unknown>>((resolve, reject) => {
      // Ticks are counted, not timed, so that a machine which slept does not look hung.
      watch = setInterval(() => {
        if (++silent > limit) this.end();
        if (this.ended) reject(new Declined('its keeper ended'));
      }, TICK_MS);
      this.child.on('message', (notice: Notice) => {
        silent = 0;
        if (notice.type === 'ask') limit = HASHING_TICKS;
        if (notice.type === 'done') resolve(notice.outcome);
        else if (notice.type === 'ask')
          void listener.ask(notice.question).then((outcome) => this.answer(outcome));
        else if (notice.type !== 'tick') listener.tell(notice);
      });
      this.send({ type: 'work', caller, call });
    }).finally(() => {
      clearInterval(watch);
      this.child.removeAllListeners('message');
    });
  }

  private answer(outcome: Settled<string>): void {
    this.unlocked ||= 'value' in outcome;
    this.send({ type: 'passphrase', outcome });
  }

  private send(message: Work | Passphrase): void {
    this.child.send(message, (error) => error && this.end());
  }
}

/**
 * Ends a keeper and its children. They get SIGTERM, so that they can clear their own locks. The keeper gets
 * SIGKILL, since an ordinary exit would wait for a native call that cannot be cancelled.
 */
export function endKeeper(pid: number): void {
  signal(-pid, 'SIGTERM');
  signal(pid, 'SIGKILL');
}

function signal(target: number, name: NodeJS.Signals): void {
  try {
    process.kill(target, name);
  } catch {
    // It has ended already, or this is Windows, which has no process groups.
  }
}

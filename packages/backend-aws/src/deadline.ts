import { StoreError } from '@git-credential-multi/core';
import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 3000;
/** However often it is renewed, a deadline ends after this multiple of --timeout. */
const MAX_TIMEOUTS = 6;

/**
 * A clock in milliseconds that stops while the user is being prompted. A store has only one, because all its calls wait
 * for the same prompt.
 */
export class Stopwatch {
  private skipped = 0;
  private stoppedAt = 0;
  private prompts = 0;

  now(): number {
    return (this.prompts ? this.stoppedAt : performance.now()) - this.skipped;
  }

  async stopFor<T>(ask: () => Promise<T>): Promise<T> {
    if (!this.prompts++) this.stoppedAt = performance.now();
    try {
      return await ask();
    } finally {
      if (!--this.prompts) this.skipped += performance.now() - this.stoppedAt;
    }
  }
}

/** The time that one read or write may take, with its sign-in and all its retries. */
export class Deadline {
  private readonly start: number;
  private allowedMs: number;
  private cause = {
    reason: 'timeout',
    message: 'there was no answer',
    fix: 'check the network, the region and the AWS sign-in',
  };
  private pauses = 0;

  constructor(
    private readonly seconds: number,
    private readonly stopwatch: Stopwatch,
  ) {
    this.start = stopwatch.now();
    this.allowedMs = seconds * 1000;
  }

  /** Starts the timeout again. A writer calls this when it sees that the writers ahead of it make progress. */
  renew(): void {
    const timeout = this.seconds * 1000;
    this.allowedMs = Math.min(this.stopwatch.now() - this.start + timeout, MAX_TIMEOUTS * timeout);
  }

  /** Stops waiting when time is up, even for work that ignores the signal, as the SDK's credential chain does. */
  run<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const left = (): number => this.start + this.allowedMs - this.stopwatch.now();
    if (left() <= 0) return Promise.reject(this.failure());
    const controller = new AbortController();
    let timer: NodeJS.Timeout;
    const timeUp = new Promise<never>((_, reject) => {
      const watch = (): void => {
        if (left() > 0) {
          timer = setTimeout(watch, left());
          return;
        }
        reject(this.failure());
        controller.abort();
      };
      watch();
    });
    return Promise.race([timeUp, work(controller.signal)]).finally(() => clearTimeout(timer));
  }

  /**
   * Waits before a retry, for a random time so that many machines do not all retry at once. If the deadline passes, the
   * error has this `reason`, `message` and `fix`.
   */
  pause(reason: string, message: string, fix = 'try again later'): Promise<void> {
    this.cause = { reason, message, fix };
    const longest = Math.min(FIRST_PAUSE_MS * 2 ** this.pauses++, LONGEST_PAUSE_MS);
    return this.run((signal) => sleep(Math.random() * longest, undefined, { signal }));
  }

  private failure(): StoreError {
    const seconds = Math.round(this.allowedMs / 10) / 100;
    const { reason, message, fix } = this.cause;
    return new StoreError('unreachable', `gave up on AWS Secrets Manager after ${seconds} s: ${message}`, {
      reason,
      fixes: [fix, 'raise --timeout'],
    });
  }
}

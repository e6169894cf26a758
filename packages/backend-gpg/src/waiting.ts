import type { Context } from '@git-credential-multi/core';
import { mayPrompt, pinentryTerminal, runProgram } from '@git-credential-multi/core/kit';
import { setTimeout as sleep } from 'node:timers/promises';

const QUIET_SECONDS = 3;

/** The GPG_TTY for a program that may start pinentry. Without one, only a graphical pinentry can ask. */
export function allowedTerminal(): string | undefined {
  return mayPrompt() ? pinentryTerminal() : undefined;
}

/**
 * Whether a pinentry could reach a person. If not, a slow gpg is stuck and not waiting for anyone, so it gets a
 * deadline.
 */
export function canAskPerson(): boolean {
  const { DISPLAY, WAYLAND_DISPLAY } = process.env;
  return mayPrompt() || Boolean(DISPLAY || WAYLAND_DISPLAY) || ['darwin', 'win32'].includes(process.platform);
}

/** A terminal pinentry turns the echo off for as long as it asks. */
async function isAsking(terminal: string | undefined): Promise<boolean> {
  if (terminal === undefined) return false;
  const settings = runProgram('sh', ['-c', 'stty -a <"$0"', terminal], { ifMissing: 'install it' });
  return settings.then(
    ({ stdout }) => /\s-echo\s/.test(stdout.toString()),
    () => false,
  );
}

/** Says why git waits, where work that may need a person takes a while. Work that overlaps shares one line. */
export class WaitNotice {
  private running = 0;
  private watching?: AbortController;

  constructor(
    private readonly context: Context,
    private readonly what: string,
  ) {}

  async during<T>(work: Promise<T>, terminal: string | undefined): Promise<T> {
    if (!this.running++) {
      this.watching = new AbortController();
      this.watch(terminal, this.watching.signal).catch(() => undefined);
    }
    try {
      return await work;
    } finally {
      if (!--this.running) this.watching?.abort();
    }
  }

  /** The count starts again after a terminal pinentry, since a smartcard can want a touch after its PIN. */
  private async watch(terminal: string | undefined, signal: AbortSignal): Promise<void> {
    for (let quiet = 0; quiet < QUIET_SECONDS; quiet = (await isAsking(terminal)) ? 0 : quiet + 1) {
      await sleep(1000, undefined, { signal });
    }
    if (!signal.aborted) this.context.waiting?.(this.what);
  }
}

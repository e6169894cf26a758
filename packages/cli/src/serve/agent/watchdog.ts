import { type ChildProcess, spawn } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';

// The script creates a file, and a working agent deletes it. If the file stays, the script kills the agent's process
// group.
const SCRIPT =
  'while : >"pulse-$1" && sleep 2; do if [ -e "pulse-$1" ]; then kill -9 "-$1"; exec rm -f "pulse-$1"; fi; done';

/**
 * Ends this process if it hangs or is stopped. `git credential-cache` has no timeout and would wait for ever, but it
 * returns as soon as the socket closes. A timer in the sh script would cost every request two more processes.
 */
export class Watchdog {
  private readonly child: ChildProcess;

  /** The watchdog keeps its file in the current folder. */
  constructor(onEnd: () => void) {
    // A watchdog that was killed with its agent leaves its file.
    for (const name of readdirSync('.')) if (name.startsWith('pulse-')) rmSync(name, { force: true });
    this.child = spawn('/bin/sh', ['-c', SCRIPT, 'multi-watchdog', String(process.pid)], {
      detached: true,
      stdio: 'ignore',
    });
    this.child.on('error', onEnd).on('exit', onEnd);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  feed(): void {
    rmSync(`pulse-${process.pid}`, { force: true });
  }

  end(): void {
    if (this.child.pid && this.child.exitCode === null && !this.child.signalCode)
      process.kill(-this.child.pid, 'SIGKILL');
    this.feed();
  }
}

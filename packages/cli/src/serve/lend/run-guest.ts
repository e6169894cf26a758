// Runs COMMAND as a shell would: on the same terminal, with the signals that we get, and for its exit code.
import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { errnoOf, messageOf, processOf, programPath } from '@git-credential-multi/core/internal/kit';
import type { Ui } from '../../system/ui';

export const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** A shell's exit codes. */
const EXIT = { cannotRun: 126, notFound: 127, signalBase: 128 };

export function runGuest(
  [program = '', ...args]: readonly string[],
  options: { cwd: string; env: NodeJS.ProcessEnv },
  ui: Ui,
): Promise<number> {
  return new Promise((resolve) => {
    for (const signal of [...ENDING_SIGNALS, 'SIGUSR1', 'SIGUSR2'] as const)
      process.on(signal, () => reachesChildToo(signal) || child.kill(signal));
    const child = spawn(programPath(program), args, { ...options, stdio: 'inherit' });
    child.on('exit', (code, signal) =>
      resolve(signal ? EXIT.signalBase + constants.signals[signal] : (code ?? 1)),
    );
    child.on('error', (error) => {
      // A signal that could not be sent is an error too.
      if (child.pid !== undefined) return;
      const isMissing = errnoOf(error) === 'ENOENT';
      ui.note(isMissing ? `there is no program ${program}` : messageOf(error));
      resolve(isMissing ? EXIT.notFound : EXIT.cannotRun);
    });
  });
}

/** A terminal sends Ctrl-C to the whole job, and many programs take a second one as the order to quit at once. */
function reachesChildToo(signal: NodeJS.Signals): boolean {
  if (process.platform === 'win32') return true;
  const own = signal === 'SIGINT' || signal === 'SIGQUIT' ? processOf(process.pid) : undefined;
  return own !== undefined && own.foreground === own.group;
}

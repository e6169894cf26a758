// What the system knows of a process, and whether this one may use its terminal.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { isTrue } from './text';

export interface Process {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** The group that its terminal listens to. Without a terminal it is 0 or less. */
  readonly foreground: number;
  /** Tells it from a later process with its id. */
  readonly start: string;
  readonly name: string;
}

function wordsFromPs(pid: number, options: readonly string[]): string[] {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and Linux does not need it
  const { execFileSync } = require('node:child_process') as typeof import('node:child_process');
  const row = execFileSync('/bin/ps', [...options, '-p', String(pid)], {
    encoding: 'utf8',
    env: { LC_ALL: 'C' },
    stdio: 'pipe',
  });
  return row.trim().split(/\s+/);
}

/** Nothing if the process has ended, or on Windows, which has no quick way to ask. */
export function processOf(pid: number): Process | undefined {
  try {
    if (process.platform === 'win32') return undefined;
    if (process.platform === 'linux') {
      const [, name = '', rest = ''] =
        /\((.*)\) (.*)/s.exec(readFileSync(`/proc/${pid}/stat`, 'latin1')) ?? [];
      const fields = rest.split(' ');
      const [parent, group, foreground] = [Number(fields[1]), Number(fields[2]), Number(fields[5])];
      return { pid, parent, group, foreground, start: fields[19] ?? '', name };
    }
    const columns = ['ppid', 'pgid', 'tpgid', 'lstart', 'comm'].flatMap((column) => ['-o', `${column}=`]);
    const [parent, group, foreground, ...words] = wordsFromPs(pid, columns);
    const start = words.splice(0, 5).join('').replaceAll(':', '');
    const name = basename(words.join(' '));
    return { pid, parent: Number(parent), group: Number(group), foreground: Number(foreground), start, name };
  } catch {
    return undefined;
  }
}

/** A process's program and arguments. Outside Linux, an argument with a space comes in parts. */
export function argumentsOf(pid: number): string[] {
  if (process.platform === 'win32') return [];
  try {
    return process.platform === 'linux'
      ? readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')
      : wordsFromPs(pid, ['-ww', '-o', 'args=']);
  } catch {
    return [];
  }
}

/** Read once, since macOS has to run ps for it. */
let own: Process | undefined;

/** A job that `&` or a shell's prompt started has the terminal too, but the shell stops it when it reads there. */
export function isBackgroundJob(): boolean {
  const { group, foreground = 0 } = (own ??= processOf(process.pid)) ?? {};
  return foreground > 0 && foreground !== group;
}

/** Whether the terminal may be used for a question. `GIT_TERMINAL_PROMPT=0` forbids it, and a background job may not. */
export function mayPrompt(): boolean {
  return isTrue(process.env.GIT_TERMINAL_PROMPT ?? '1') && !isBackgroundJob();
}

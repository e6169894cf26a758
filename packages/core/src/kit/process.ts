// Looks up processes, and decides whether this process may use its terminal.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { isTrue } from './text';

export interface Process {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  /** The foreground process group of its terminal. It is 0 or less if the process has no terminal. */
  readonly foreground: number;
  /** Its start time, which distinguishes it from a later process with the same id. */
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

/**
 * Returns nothing if the process has ended. It also returns nothing on Windows, which has no quick way to look one up.
 */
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

/**
 * Whether this is a background job. Such a job has a terminal, but is stopped as soon as it reads from that terminal.
 */
export function isBackgroundJob(): boolean {
  const { group, foreground = 0 } = (own ??= processOf(process.pid)) ?? {};
  return foreground > 0 && foreground !== group;
}

/** Whether the terminal may be used for a question. `GIT_TERMINAL_PROMPT=0` forbids it, and a background job may not. */
export function mayPrompt(): boolean {
  return isTrue(process.env.GIT_TERMINAL_PROMPT ?? '1') && !isBackgroundJob();
}

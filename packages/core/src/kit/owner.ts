import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { errnoOf } from './errors';

/** Process ids mean something only on one machine, and on Linux only in one container. */
function machine(): string {
  let namespace = '';
  try {
    namespace = readlinkSync('/proc/self/ns/pid');
  } catch {
    // Only Linux has one.
  }
  return `${hostname()}${namespace}`.replace(/[^\w.-]/g, '').slice(-80);
}

/** On Linux, what tells a process from a later one with its id, and a zombie from a live one. */
function startOf(pid: number): string {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return fields[0] === 'Z' ? 'ended' : (fields[19] ?? '');
  } catch {
    return '';
  }
}

/** A file name that names this process, and differs at each call. */
export function ownerName(): string {
  return [process.pid, startOf(process.pid), machine(), Math.random().toString(36).slice(2)].join('+');
}

/** Whether the process behind an `ownerName` still runs. It is `unknown` on another machine, or if its id may have been reused. */
export function ownerStatus(name: string): 'running' | 'ended' | 'unknown' {
  const [pid, start, where] = name.split('+');
  if (where !== machine()) return 'unknown';
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (errnoOf(error) === 'ESRCH') return 'ended';
  }
  const current = startOf(Number(pid));
  if (!start || !current) return 'unknown';
  return current === start ? 'running' : 'ended';
}

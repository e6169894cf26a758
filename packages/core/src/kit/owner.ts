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

/** A process's one-letter state and its start time. Only Linux tells them. */
function statOf(pid: number): { state?: string; start?: string } {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return { state: fields[0], start: fields[19] };
  } catch {
    return {};
  }
}

/** Tells a process from a later one that has the same id, and a zombie from a live process. */
function startOf(pid: number): string {
  const { state, start = '' } = statOf(pid);
  return state === 'Z' ? 'ended' : start;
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

/** True if the process behind an `ownerName` is using a processor, or is waiting for its turn on one. */
export function isOwnerComputing(name: string): boolean {
  return ownerStatus(name) === 'running' && statOf(parseInt(name, 10)).state === 'R';
}

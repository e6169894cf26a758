import { chmodSync, lstatSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errnoOf, homeFolder, InputError, ownerStatus } from '@git-credential-multi/core/internal/kit';
import { dataDir, FOLDER_NAME, isOwnFolder, runtimeDir } from '../../system/folders';

/** The files in the agent's folder. The helper's sh script knows the first two, unless they are in the temporary folder. */
export const FILES = { socket: 'socket', record: 'agent', lock: 'start.lock' };

export function agentFolder(): string {
  if (process.platform === 'win32') return join(dataDir(), 'agent');
  const base = runtimeDir() ?? (isOwnFolder(homeFolder()) ? join(homeFolder(), '.cache') : undefined);
  if (base) return join(base, FOLDER_NAME);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and seldom needed
  const { tmpdir } = require('node:os') as typeof import('node:os');
  // Under sudo, a folder of root's in the user's home would lock that user's own agent out.
  return join(tmpdir(), `${FOLDER_NAME}-${process.getuid?.()}`);
}

/** Whoever can enter the folder can read every secret. On Windows, the profile's own permissions keep others out. */
export function assertPrivate(folder: string): void {
  const stats = lstatSync(folder);
  const open = process.platform !== 'win32' && (stats.uid !== process.getuid?.() || stats.mode & 0o077);
  if (open || !stats.isDirectory()) {
    throw new InputError(`${folder} is not a folder that only you can enter`, {
      reason: 'agent-folder',
      fixes: ['remove it', { run: ['chmod', '700', folder] }],
    });
  }
}

export function makePrivate(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  // Oclif keeps its cache here and leaves the folder readable. Nobody else can have put anything in it then.
  const stats = lstatSync(folder);
  if (stats.isDirectory() && stats.uid === process.getuid?.() && !(stats.mode & 0o022))
    chmodSync(folder, 0o700);
  assertPrivate(folder);
}

/** One line: `PID WATCHDOG-PID OWNER ADDRESS`. */
export interface AgentRecord {
  readonly pid: number;
  /** The process with that id is surely the agent, and not a later one. */
  readonly certain: boolean;
  /** A socket in the folder, or a named pipe. */
  readonly address: string;
}

/** The record of an agent whose process is still there. */
export function readRecord(folder: string): AgentRecord | undefined {
  try {
    const [pid, , owner = '', address = ''] = readFileSync(join(folder, FILES.record), 'utf8')
      .trim()
      .split(' ');
    const status = address ? ownerStatus(owner) : 'ended';
    return status === 'ended' ? undefined : { pid: Number(pid), certain: status === 'running', address };
  } catch (error) {
    if (errnoOf(error)) return undefined;
    throw error;
  }
}

/** The helper of the installation that this code is part of. */
export const PROGRAM = join(__dirname, 'git-credential-multi.js');

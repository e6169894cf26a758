import { fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { withLock } from '@git-credential-multi/core';
import { argumentsOf, errnoOf, fileFailure, InputError } from '@git-credential-multi/core/internal/kit';
import { callAgent } from './client';
import { agentFolder, assertPrivate, FILES, makePrivate, PROGRAM, readRecord } from './folder';
import { type AgentStatus, isDeclined } from './messages';

const DEFAULT_IDLE_MS = 15 * 60_000;
const START_TIMEOUT_MS = 10_000;

/** What the agent holds, or nothing if none that can serve is running. An agent of another version is replaced first. */
export function agentStatus(): Promise<AgentStatus | undefined> {
  return askStatus(() => startAgent().then(() => askStatus()));
}

function askStatus(ifOutdated?: () => Promise<AgentStatus | undefined>): Promise<AgentStatus | undefined> {
  return callAgent<AgentStatus>({ type: 'status', program: PROGRAM }).catch((error: unknown) => {
    if (!isDeclined(error)) throw error;
    return error.unfit === 'outdated' ? ifOutdated?.() : undefined;
  });
}

/** Starts the agent, unless it runs. One that hangs or is of another version makes way. */
export async function startAgent(idleMs?: number): Promise<AgentStatus & { started: boolean }> {
  const folder = agentFolder();
  try {
    makePrivate(folder);
  } catch (error) {
    throw fileFailure(`make ${folder}`, error);
  }
  // The lock keeps parallel gits, as in a fetch of many submodules, from each starting an agent.
  return withLock(join(folder, FILES.lock), async () => {
    const running = await askStatus();
    if (running) return { ...running, started: false };
    const timeout = idleMs ?? idleMsOfRunning(folder) ?? DEFAULT_IDLE_MS;
    kill(folder);
    await launch(folder, timeout);
    const status = await askStatus();
    if (!status) throw new InputError('the agent started but does not answer');
    return { ...status, started: true };
  });
}

/** Ends the agent, whatever its version or state. Gives whether one was running. */
export async function stopAgent(): Promise<boolean> {
  const folder = agentFolder();
  if (!readRecord(folder)) return false;
  assertPrivate(folder);
  // The agent exits without a reply, so a closed connection means success.
  await callAgent({ type: 'stop' }).catch((error: unknown) => {
    if (!isDeclined(error)) throw error;
    if (error.unfit) kill(folder);
  });
  return true;
}

/** The user may have chosen the timeout. An agent of another version will not tell it, but has it as its argument. */
function idleMsOfRunning(folder: string): number | undefined {
  const record = readRecord(folder);
  const [, idleMs] = (record && /agent\.js (\d+) ?$/.exec(argumentsOf(record.pid).join(' '))) ?? [];
  return idleMs ? Number(idleMs) : undefined;
}

function kill(folder: string): void {
  const record = readRecord(folder);
  rmSync(join(folder, FILES.record), { force: true });
  // If the process id may now belong to another program, send no signal. An agent whose record is gone exits by itself,
  // and its watchdog ends one that hangs.
  if (!record?.certain) return;
  try {
    process.kill(-record.pid, 'SIGKILL');
  } catch (error) {
    if (errnoOf(error) !== 'ESRCH') throw error;
  }
}

function launch(folder: string, idleMs: number): Promise<void> {
  // It outlives git, so it gets none of git's pipes, and none of an environment that may hold another tool's secrets.
  // Its watchdog needs sleep and rm.
  const { PATH = '/bin', SystemRoot } = process.env;
  const child = fork(join(__dirname, 'agent.js'), [String(idleMs)], {
    cwd: folder,
    env: { PATH: `${PATH}${delimiter}/usr/bin${delimiter}/bin`, SystemRoot },
    execArgv: [],
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  let timer: NodeJS.Timeout;
  return new Promise<void>((resolve, reject) => {
    const fail = (): void =>
      reject(
        new InputError('the agent did not start', { fixes: [`check that ${folder} can hold a socket`] }),
      );
    timer = setTimeout(fail, START_TIMEOUT_MS);
    child
      .on('message', () => resolve())
      .on('error', fail)
      .on('exit', fail);
  }).finally(() => {
    clearTimeout(timer);
    if (child.connected) child.disconnect();
    child.unref();
  });
}

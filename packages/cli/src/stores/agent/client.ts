import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Context } from '@git-credential-multi/core';
import { messageOf } from '@git-credential-multi/core/internal/kit';
import { agentFolder, assertPrivate, readRecord } from './folder';
import { frame, readFrames } from './frames';
import {
  type AgentCall,
  Declined,
  type Notice,
  type Passphrase,
  settle,
  type Settled,
  TICK_MS,
  valueOf,
} from './messages';

const SILENT_TICKS = 3_000 / TICK_MS;
const MAX_SOCKET_PATH_BYTES = 100;

/** Makes one call. It rejects with `Declined` if no agent is running, or if the agent cannot serve the call. */
export function callAgent<T>(call: AgentCall, context?: Context): Promise<T> {
  let watch: NodeJS.Timeout | undefined;
  let socket: Socket | undefined;
  let prompt: Promise<unknown> | undefined;
  return new Promise<Settled<unknown>>((resolve, reject) => {
    const decline = (reason: string, unfit?: Declined['unfit']): void => reject(new Declined(reason, unfit));
    const send = (message: AgentCall | Passphrase): unknown => socket?.write(frame(message));
    let silent = 0;
    let behindPrompt = false;
    // Ticks are counted, not timed, so that our own pauses do not make the agent look hung.
    watch = setInterval(() => ++silent > SILENT_TICKS && decline('it does not answer', 'hung'), TICK_MS);

    const waitBehindPrompt = async (asker: number): Promise<void> => {
      const { patienceBehind } = await import('../../system/passphrase');
      const patienceMs = (await context?.isUnattended?.()) ? 0 : patienceBehind(asker);
      if (patienceMs) context?.waiting?.('the passphrase that another command is asking for');
      if (patienceMs < Infinity) setTimeout(decline, patienceMs, 'it waits for a passphrase').unref();
    };

    const receive = readFrames<Notice>((notice) => {
      if (notice.type === 'done') resolve(notice.outcome);
      else if (notice.type === 'decline' && notice.outdated) decline('it is of another version', 'outdated');
      else if (notice.type === 'decline') decline('it could not serve');
      else if (notice.type === 'warn') context?.warn(notice.text, notice.advice);
      else if (notice.type === 'waiting' || notice.type === 'trace') context?.[notice.type]?.(notice.text);
      else if (notice.type === 'ask' && context) {
        prompt = settle(context.askPassphrase(...notice.question)).then((outcome) =>
          send({ type: 'passphrase', outcome }),
        );
      } else if (notice.type === 'prompting' && !behindPrompt) {
        behindPrompt = true;
        waitBehindPrompt(notice.pid).catch((error: unknown) => decline(messageOf(error)));
      }
    });
    socket = open().setEncoding('utf8');
    socket.on('error', (error) => decline(messageOf(error))).on('close', () => decline('it hung up'));
    socket.on('data', (text: string) => {
      silent = 0;
      try {
        receive(text);
      } catch {
        decline('it speaks another protocol', 'outdated');
      }
    });
    send(call);
  })
    .finally(async () => {
      clearInterval(watch);
      socket?.destroy();
      // Leaving in mid-prompt would leave the terminal without echo.
      await prompt;
    })
    .then((outcome) => valueOf(outcome) as T);
}

function open(): Socket {
  const folder = agentFolder();
  const record = readRecord(folder);
  if (!record) throw new Declined('it is not running');
  try {
    assertPrivate(folder);
  } catch (error) {
    throw new Declined(messageOf(error));
  }
  if (process.platform === 'win32') return connect(record.address);
  const path = join(folder, record.address);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return connect(path);
  // The system silently truncates a long socket path, so connect by a relative one. `connect` makes its system call
  // before it returns.
  const cwd = process.cwd();
  process.chdir(folder);
  try {
    return connect(`./${record.address}`);
  } finally {
    process.chdir(cwd);
  }
}

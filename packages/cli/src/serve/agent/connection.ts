import type { Socket } from 'node:net';
import { StringDecoder } from 'node:string_decoder';
import { MAX_FILE_BYTES } from '@git-credential-multi/core/internal/kit';
import { frame, readFrames } from '../../stores/agent/frames';
import {
  type AgentCall,
  type AgentStatus,
  failureOf,
  isDeclined,
  type Notice,
  type Passphrase,
  type Settled,
  TICK_MS,
  unanswered,
} from '../../stores/agent/messages';
import type { Listener } from './keeper-process';
import { isOurProgram, type Routes } from './routes';
import { shortcut } from './shortcut';

const MAX_MESSAGE_BYTES = 4 * MAX_FILE_BYTES;
/** Others may be waiting behind a prompt, so one that nobody answers cannot stay for ever. */
const PROMPT_TIMEOUT_MS = 5 * 60_000;

export interface Agent {
  readonly routes: Routes;
  status(): AgentStatus;
  stop(): void;
}

/** Serves one call: from the sh script, which ends its message by closing, or from Node, in frames. */
export function accept(socket: Socket, agent: Agent): void {
  socket.on('error', () => socket.destroy());
  socket.once('data', (first: Buffer) => {
    const receive = first[0] === 0x7b ? fromNode(socket, agent) : fromScript(socket, agent);
    const guarded = (chunk: Buffer): void => {
      try {
        if (socket.bytesRead > MAX_MESSAGE_BYTES) socket.destroy();
        else receive(chunk);
      } catch {
        socket.destroy();
      }
    };
    socket.on('data', guarded);
    guarded(first);
  });
  socket.on('end', () => socket.bytesRead || socket.end());
}

function fromScript(socket: Socket, { routes }: Agent): (chunk: Buffer) => void {
  const chunks: Buffer[] = [];
  socket.on(
    'end',
    () => void shortcut(Buffer.concat(chunks), routes).then((reply) => socket.end(reply ?? '')),
  );
  return (chunk) => chunks.push(chunk);
}

function fromNode(socket: Socket, agent: Agent): (chunk: Buffer) => void {
  let answer: ((outcome: Settled<string>) => void) | undefined;
  const gone = new AbortController();
  const listener: Listener = {
    gone: gone.signal,
    tell: (notice) => void (socket.writable && socket.write(frame(notice))),
    ask(question) {
      if (!socket.writable) return Promise.resolve(unanswered('the caller has gone'));
      listener.tell({ type: 'ask', question });
      const timer = setTimeout(() => answer?.(unanswered('none was given in 5 minutes')), PROMPT_TIMEOUT_MS);
      return new Promise<Settled<string>>((resolve) => (answer = resolve)).finally(() => clearTimeout(timer));
    },
  };
  const ticks = setInterval(() => listener.tell({ type: 'tick' }), TICK_MS);
  socket.on('end', () => socket.end());
  socket.on('close', () => {
    clearInterval(ticks);
    gone.abort();
    answer?.(unanswered('the caller has gone'));
  });

  const decoder = new StringDecoder();
  const receive = readFrames<AgentCall | Passphrase>((message) => {
    if (message.type === 'passphrase') return answer?.(message.outcome);
    void carryOut(message, agent, listener)
      .catch((error: unknown): Notice =>
        isDeclined(error) ? { type: 'decline' } : { type: 'done', outcome: failureOf(error) },
      )
      .then((notice) => socket.end(frame(notice)));
  });
  return (chunk) => receive(decoder.write(chunk));
}

async function carryOut(message: AgentCall, agent: Agent, listener: Listener): Promise<Notice> {
  const done = (value: unknown): Notice => ({ type: 'done', outcome: { value } });
  if (message.type === 'stop') return done(agent.stop());
  if (!isOurProgram(message.program)) return { type: 'decline', outdated: true };
  if (message.type === 'status') return done(agent.status());

  const { caller, call } = message;
  const session = agent.routes.forCaller(caller);
  if (call.method === 'read') return done(await session.read(call.hosts, call.fresh, caller, listener));
  try {
    return done(await session.call(call, caller, listener));
  } finally {
    if (call.method === 'patch') agent.routes.forget([...call.edits.keys()]);
  }
}

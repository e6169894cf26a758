// The proxy's side towards the guest: the loan's password, the limits on clients, refusals and the log.
import { timingSafeEqual } from 'node:crypto';
import {
  createServer,
  type IncomingMessage,
  type Server,
  type ServerResponse,
  STATUS_CODES,
} from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { MASK } from '@git-credential-multi/core/internal/entries';
import { errnoOf, formatProblem, problemOf } from '@git-credential-multi/core/internal/kit';
import { admit, type Admitted, type Refusal, type Terms } from './admit';
import type { Failure, Forwarder } from './forward';
import { urlOf } from './lent';

/** A stranger is a connection that has not shown the password yet. */
export const LIMITS = { strangers: 256, strangerSeconds: 10, guests: 128, idleSeconds: 300 };

export interface ProxyOptions {
  readonly terms: Terms;
  readonly password: string;
  readonly forwarder: Pick<Forwarder, 'forward'>;
  readonly log: (line: string) => void;
}

const NO_PASSWORD: Refusal = { status: 403, why: "the request lacks this loan's password" };
const TOO_MANY: Refusal = { status: 503, why: 'too many connections use this loan at once' };

export function proxyServer(options: ProxyOptions): Server {
  const { password } = options;
  // The guest chooses the names in a line, and could put the password in one.
  const log = (line: string): void => options.log(line.replaceAll(password, MASK));
  const strangers = new Map<Duplex, NodeJS.Timeout>();
  const guests = new Set<Duplex>();
  const forgetStranger = (socket: Duplex): void => {
    clearTimeout(strangers.get(socket));
    strangers.delete(socket);
  };
  const turnAway = (socket: Duplex, refusal: Refusal): void => {
    forgetStranger(socket);
    if (socket.destroyed) return;
    log(`refused a connection: ${refusal.why}`);
    // A guest's connection may be in the middle of a reply.
    if (!guests.has(socket)) socket.write(rawReply(refusal));
    socket.destroy();
  };

  const onConnection = (socket: Socket): void => {
    // The oldest goes, so that idle connections cannot keep out the guest, whose password comes at once.
    const [oldest] = strangers.keys();
    if (oldest && strangers.size >= LIMITS.strangers) turnAway(oldest, TOO_MANY);
    const late = { status: 408, why: `no request came in ${LIMITS.strangerSeconds} s` };
    strangers.set(
      socket,
      setTimeout(() => turnAway(socket, late), LIMITS.strangerSeconds * 1000),
    );
    socket.on('close', () => {
      forgetStranger(socket);
      guests.delete(socket);
    });
  };
  const onRequest = (request: IncomingMessage, response: ServerResponse): void => {
    const { socket } = request;
    if (!hasPassword(request, password)) return turnAway(socket, NO_PASSWORD);
    if (!guests.has(socket) && guests.size >= LIMITS.guests) return turnAway(socket, TOO_MANY);
    forgetStranger(socket);
    guests.add(socket);
    void answer({ ...options, log }, request, response);
  };
  const onClientError = (error: Error, socket: Duplex): void => {
    if (errnoOf(error) === 'HPE_HEADER_OVERFLOW')
      turnAway(socket, { status: 431, why: "the request's headers are too large" });
    else if (errnoOf(error)?.startsWith('HPE_'))
      turnAway(socket, { status: 400, why: 'the request is not valid HTTP, or broke off' });
    else socket.destroy();
  };

  // A large push may take any time, as long as it moves.
  const idleMs = LIMITS.idleSeconds * 1000;
  return createServer({ requestTimeout: 0, headersTimeout: idleMs, keepAliveTimeout: idleMs }, onRequest)
    .on('checkContinue', onRequest)
    .on('connection', onConnection)
    .on('clientError', onClientError);
}

function hasPassword({ headers }: IncomingMessage, password: string): boolean {
  const [given, expected] = [Buffer.from(headers.authorization ?? ''), Buffer.from(`Bearer ${password}`)];
  return given.length === expected.length && timingSafeEqual(given, expected);
}

async function answer(
  { terms, forwarder, log }: ProxyOptions,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const admitted = admit(terms, request.method ?? '', request.url ?? '');
  if ('why' in admitted) {
    log(`refused ${request.method} ${request.url}: ${admitted.why}`);
    return refuse(admitted, response);
  }

  const { idleSeconds } = LIMITS;
  const ending = new AbortController();
  const stalled: Failure = { status: 504, why: `nothing was sent or received for ${idleSeconds} s` };
  const deadline = setTimeout(() => ending.abort(stalled), idleSeconds * 1000);
  response.on('close', () => {
    clearTimeout(deadline);
    ending.abort({ status: 400, why: 'the guest has gone' });
  });
  const { signal } = ending;
  const exchange = { request, response, signal, idleSeconds, touch: () => void deadline.refresh() };
  const outcome = await forwarder
    .forward(admitted, exchange)
    .catch((error: unknown) => ({ status: 500, why: 'the proxy has failed', cause: problemOf(error) }));
  const failure = outcome && signal.aborted ? (signal.reason as Failure) : outcome;

  const result = failure?.cause ? formatProblem(failure.cause) : (failure?.why ?? 'ok');
  log(`${describe(admitted)}: ${result}`);
  if (!failure) return;
  if (response.headersSent) return void response.destroy();
  // Git reads a reply only once it has sent all of its request.
  request.unpipe().resume();
  if (admitted.method === 'GET') refuse(failure, response);
  else refuseInProtocol(failure, admitted, response);
}

function describe({ lent, path, method, service }: Admitted): string {
  const step = method === 'GET' ? 'refs' : 'data';
  const action = service === 'git-receive-pack' ? 'push' : 'fetch';
  return `${action} ${urlOf({ ...lent, path })} (${step})`;
}

function lineOf({ why }: Refusal): string {
  return `multi lend: ${why}\n`;
}

/** Git shows a plain text after `remote:`, and git-lfs shows the message of its own JSON. */
function refuse(refusal: Refusal, response: ServerResponse): void {
  const [type, body] = refusal.isForLfs
    ? ['application/vnd.git-lfs+json', JSON.stringify({ message: lineOf(refusal).trim() })]
    : ['text/plain; charset=utf-8', lineOf(refusal)];
  response.writeHead(refusal.status, { 'content-type': type }).end(body);
}

/** Git drops the body of a POST that failed. It does show an error packet, which for a push is on side band 3. */
function refuseInProtocol(refusal: Refusal, { service }: Admitted, response: ServerResponse): void {
  const packet = (service === 'git-receive-pack' ? '\x03' : 'ERR ') + lineOf(refusal);
  const length = (Buffer.byteLength(packet) + 4).toString(16).padStart(4, '0');
  response.writeHead(200, { 'content-type': `application/x-${service}-result` }).end(length + packet);
}

function rawReply(refusal: Refusal): string {
  const body = lineOf(refusal);
  return [
    `HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}`,
    'Content-Type: text/plain; charset=utf-8',
    `Content-Length: ${Buffer.byteLength(body)}`,
    'Connection: close',
    '',
    body,
  ].join('\r\n');
}

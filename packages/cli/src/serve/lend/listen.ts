// Puts a loan's server on its port or its socket, and takes it off again.
import { once } from 'node:events';
import { lstatSync } from 'node:fs';
import { type AddressInfo, isIPv6, type Server, type Socket } from 'node:net';
import { errnoOf, expandPath, fileFailure, InputError } from '@git-credential-multi/core/internal/kit';

/** macOS allows no more, and Node would cut a longer path short without a word. */
const MAX_SOCKET_PATH_BYTES = 103;

export interface ListenAddress {
  readonly host: string;
  readonly port: number;
}

export function readListenAddress(text = '0'): ListenAddress {
  const full = /^\d+$/.test(text) ? `:${text}` : isIPv6(text) ? `[${text}]` : text;
  const [fits, host, port = '0'] = /^([\w.-]*|\[[\da-f:.]+\])(?::(\d+))?$/i.exec(full) ?? [];
  if (fits && Number(port) <= 65_535)
    return { host: host?.replace(/[[\]]/g, '') || '127.0.0.1', port: Number(port) };
  throw new InputError('--listen takes PORT, HOST or HOST:PORT', {
    fixes: ['give one such as 127.0.0.1:7070'],
  });
}

/** Gives the address that it is bound to, as a URL. */
export async function listenOnPort(server: Server, { host, port }: ListenAddress): Promise<URL> {
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    const isTaken = errnoOf(error) === 'EADDRINUSE';
    throw new InputError(`cannot listen on port ${port} of ${host} (${errnoOf(error)})`, {
      reason: 'cannot-listen',
      fixes: [
        isTaken ? 'give --listen another port' : 'give --listen an address and a port that you may use here',
      ],
    });
  });
  const bound = server.address() as AddressInfo;
  return new URL(`http://${isIPv6(bound.address) ? `[${bound.address}]` : bound.address}:${bound.port}`);
}

export function readSocketPath(text: string): string {
  if (process.platform === 'win32')
    throw new InputError('--socket does not work on Windows', { fixes: ['leave it out to use the proxy'] });
  if (!text) throw new InputError('--socket needs a path');
  const path = expandPath(text);
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES)
    throw new InputError(`the socket's full path is longer than ${MAX_SOCKET_PATH_BYTES} bytes`, {
      fixes: ['choose a shorter one'],
    });
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (!existing) return path;
  const remove = { say: 'if no program uses that socket, run', run: ['rm', path] };
  throw new InputError(`${path} exists already`, {
    reason: 'cannot-listen',
    fixes: ['choose another path', ...(existing.isSocket() ? [remove] : [])],
  });
}

/** Whoever can connect gets the secret, so the socket is private from its first moment. */
export async function listenOnSocket(server: Server, path: string): Promise<void> {
  const mask = process.umask(0o177);
  server.listen(path);
  process.umask(mask);
  await once(server, 'listening').catch((error: unknown) => {
    throw fileFailure(`make the socket ${path}`, error);
  });
}

/** Gives a function that stops the server at once, transfers included. Node then removes a socket's file. */
export function closerOf(server: Server): () => void {
  const open = new Set<Socket>();
  server.on('connection', (socket) => open.add(socket.on('close', () => open.delete(socket))));
  return () => {
    if (server.listening) server.close();
    for (const socket of open) socket.destroy();
  };
}

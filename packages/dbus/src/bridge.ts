import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';

/** Reaches a bus whose address Node cannot connect to, through systemd's bridge. */
export function openBridge(address: string): Duplex {
  const bridge = spawn('systemd-stdio-bridge', [`--bus-path=${address}`], {
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  // Like a socket to the bus, the bridge must not keep this process running.
  for (const handle of [bridge, bridge.stdin as Socket, bridge.stdout as Socket]) handle.unref();
  const socket = Duplex.from({ readable: bridge.stdout, writable: bridge.stdin });
  bridge.on('error', (error) => socket.destroy(error));
  return socket.on('close', () => bridge.kill());
}

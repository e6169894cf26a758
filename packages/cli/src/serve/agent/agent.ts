// The agent's process. It runs in its private folder and loads no backend: it routes calls and keeps what was read.
// Its one argument is the idle timeout in milliseconds.
import { randomBytes } from 'node:crypto';
import { lstatSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { replaceFile } from '@git-credential-multi/core';
import { ownerName } from '@git-credential-multi/core/internal/kit';
import { assertPrivate, FILES } from '../../stores/agent/folder';
import { TICK_MS } from '../../stores/agent/messages';
import { accept, type Agent } from './connection';
import { Routes } from './routes';
import { Watchdog } from './watchdog';

const windows = process.platform === 'win32';
const folder = process.cwd();
// A socket's path has room for about 100 bytes, so it is bound by a relative one. A pipe's name is public, and a
// random one cannot be taken beforehand.
const address = windows
  ? `\\\\.\\pipe\\git-credential-multi-${randomBytes(16).toString('hex')}`
  : FILES.socket;
const routes = new Routes(Number(process.argv[2]));
const watchdog = windows ? undefined : new Watchdog(stop);
const startedAt = Date.now();
let used = false;
let ownFiles: string | undefined;

function filesNow(): string {
  return [FILES.record, FILES.socket]
    .map((name) => lstatSync(join(folder, name), { throwIfNoEntry: false })?.ino)
    .join();
}

/** The keepers end with the agent, so every unlocked key is forgotten. */
function stop(): never {
  try {
    routes.closeAll();
    if (filesNow() === ownFiles)
      for (const name of [FILES.record, FILES.socket]) rmSync(name, { force: true });
    watchdog?.end();
  } finally {
    process.exit(0);
  }
}

function tick(): void {
  watchdog?.feed();
  assertPrivate(folder);
  used ||= !routes.empty;
  routes.closeIdle();
  const idle = routes.empty && (used || Date.now() - startedAt > routes.idleMs);
  // An agent that nobody can reach any more must not go on holding secrets.
  if (idle || filesNow() !== ownFiles) stop();
}

const agent: Agent = {
  routes,
  stop,
  status: () => ({
    pid: process.pid,
    socket: windows ? address : join(folder, address),
    timeout: routes.idleMs / 1000,
    stores: routes.describe(),
  }),
};

for (const event of ['SIGTERM', 'SIGINT', 'SIGHUP', 'uncaughtException']) process.on(event, stop);
rmSync(FILES.socket, { force: true });
createServer({ allowHalfOpen: true }, (socket) => accept(socket, agent)).listen(address, () => {
  replaceFile(
    join(folder, FILES.record),
    Buffer.from(`${process.pid} ${watchdog?.pid ?? '-'} ${ownerName()} ${address}\n`),
  );
  ownFiles = filesNow();
  setInterval(tick, TICK_MS);
  process.send?.('ready');
});

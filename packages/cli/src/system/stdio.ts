import { writeSync } from 'node:fs';
import {
  errnoOf,
  formatProblem,
  InputError,
  printable,
  type Problem,
} from '@git-credential-multi/core/internal/kit';
import { withFolderAdvice } from './folders';
import { withoutStraySecrets } from './secrets';

/** Writes to a descriptor directly. `process.stdout` would first load Node's stream classes, while git waits. */
export function writeAll(fd: number, bytes: Uint8Array): void {
  if (process.platform === 'win32' && writeToConsole(fd, bytes)) return;
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if (errnoOf(error) !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** A Windows console would read raw bytes in its own code page. A stream sends it characters, and does not buffer. */
function writeToConsole(fd: number, bytes: Uint8Array): boolean {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is slow to load, and only Windows needs it
  const { isatty, WriteStream } = require('node:tty') as typeof import('node:tty');
  if (!isatty(fd)) return false;
  (fd === 1 ? process.stdout : fd === 2 ? process.stderr : new WriteStream(fd)).write(bytes);
  return true;
}

/** One line on stderr. It can hold a host or a username that someone else chose, so controls are escaped. */
export function say(command: string, problem: string | Problem): void {
  const message = typeof problem === 'string' ? problem : formatProblem(withFolderAdvice(problem));
  try {
    writeAll(2, Buffer.from(`${command}: ${printable(withoutStraySecrets(message))}\n`));
  } catch {
    // With stderr closed there is nobody to tell.
  }
}

/** All that is piped to a command. */
export async function readStdin(maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes)
      throw new InputError(`standard input is larger than the limit of ${maxBytes / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

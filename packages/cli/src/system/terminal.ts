import { fromBytes, StoreError } from '@git-credential-multi/core';
import { closeSync, openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { writeAll } from './stdio';

export interface Terminal {
  readonly input: number;
  readonly output: number;
}

const KEYS = { interrupt: 0x03, end: 0x04, kill: 0x15, enter: [0x0a, 0x0d], rubOut: [0x08, 0x7f] };

/** The controlling terminal, if there is one. Stdin and stdout are git's. */
export function openTerminal(): Terminal | undefined {
  const [input, output] =
    process.platform === 'win32' ? ['\\\\.\\CONIN$', '\\\\.\\CONOUT$'] : ['/dev/tty', '/dev/tty'];
  try {
    // Windows tells a console from a file only if it may be read.
    return { input: openSync(input, 'r+'), output: openSync(output, 'r+') };
  } catch {
    return undefined;
  }
}

/** Reads one line without showing it, and closes the terminal. */
export async function askHidden(terminal: Terminal, prompt: string): Promise<string> {
  const keys = new ReadStream(terminal.input);
  // Echo goes off before the prompt shows, so that a quick answer is hidden too.
  keys.setRawMode(true);
  writeAll(terminal.output, Buffer.from(prompt));
  const line = await readLine(keys);
  keys.setRawMode(false).destroy();
  writeAll(terminal.output, Buffer.from('\n'));
  closeSync(terminal.output);
  // Raw mode kept Ctrl-C from the process group. Pass it on, or git would go on to a prompt of its own.
  if (line === KEYS.interrupt) process.kill(process.platform === 'win32' ? process.pid : 0, 'SIGINT');
  if (typeof line === 'number') throw new StoreError('locked', 'the prompt was cancelled');
  return line;
}

/** Gives the line, or the key that cancelled it. */
function readLine(keys: ReadStream): Promise<string | number> {
  let typed: number[] = [];
  return new Promise((resolve) => {
    keys.on('error', () => resolve(KEYS.end)).on('end', () => resolve(KEYS.end));
    keys.on('data', (chunk: Buffer) => {
      for (const byte of chunk) {
        if (KEYS.enter.includes(byte)) return resolve(fromBytes(Buffer.from(typed)));
        if (byte === KEYS.interrupt || byte === KEYS.end) return resolve(byte);
        if (byte === KEYS.kill) typed = [];
        else if (KEYS.rubOut.includes(byte)) typed = withoutLastCharacter(typed);
        else typed.push(byte);
      }
    });
  });
}

/** A UTF-8 character goes as a whole, with its continuation bytes. */
function withoutLastCharacter(typed: readonly number[]): number[] {
  const start = typed.findLastIndex((byte) => byte >> 6 !== 0b10);
  return typed.slice(0, Math.max(0, start));
}

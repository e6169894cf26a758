import { closeSync, openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { fromBytes, StoreError } from '@git-credential-multi/core';
import { writeAll } from './stdio';
import { TypedLine } from './typed-line';

export interface Terminal {
  readonly input: number;
  readonly output: number;
}

/** After Enter, what follows within this time belongs to the same paste. */
const QUIET_MS = 100;
/** How long the rest of a marked paste may be held up, as over a slow link. */
const PASTE_MS = 2_000;

/** Opens the controlling terminal, if there is one. A prompt cannot use stdin and stdout, which belong to git. */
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

/** Reads one line, and closes the terminal. */
export async function askAt(terminal: Terminal, prompt: string, typing: 'hidden' | 'shown'): Promise<string> {
  const keys = new ReadStream(terminal.input);
  const line = await promptFor(keys, terminal.output, prompt, typing).finally(() => {
    keys.destroy();
    closeSync(terminal.output);
  });
  if (line === undefined) throw new StoreError('locked', 'the prompt was cancelled', { reason: 'declined' });
  return line;
}

/** Gives one line, or nothing if the prompt was cancelled. No part of a paste is left for the next reader. */
export async function promptFor(
  keys: ReadStream,
  output: number,
  prompt: string,
  typing: 'hidden' | 'shown',
): Promise<string | undefined> {
  const write = (text: string): void => writeAll(output, Buffer.from(text));
  const posix = process.platform !== 'win32';
  const marksPastes = posix && (process.env.TERM ?? 'dumb') !== 'dumb';
  const takeOver = (on: boolean): void => {
    keys.setRawMode(on);
    if (marksPastes) write(`\x1b[?2004${on ? 'h' : 'l'}`);
  };
  // In raw mode the terminal sends no signals, so we send them. Otherwise git would go on to its own prompt after
  // Ctrl-C.
  const signal = (name: NodeJS.Signals): void => void process.kill(posix ? 0 : process.pid, name);
  const line = new TypedLine({
    echo: (bytes) => typing === 'shown' && writeAll(output, bytes),
    suspend() {
      if (!posix) return;
      takeOver(false);
      signal('SIGTSTP');
      takeOver(true);
      write(`\n${prompt}${typing === 'shown' ? line.bytes.toString() : ''}`);
    },
  });

  // Echo goes off before the prompt shows, so that a quick answer is hidden too.
  takeOver(true);
  write(prompt);
  await readInto(line, keys);
  takeOver(false);
  write('\n');
  if (line.end === 'interrupt') signal('SIGINT');
  if (line.end !== 'enter') return undefined;
  if (line.hadMore) write('You pasted several lines. Only the first one was used.\n');
  return fromBytes(line.bytes);
}

function readInto(line: TypedLine, keys: ReadStream): Promise<void> {
  return new Promise((resolve) => {
    let quiet: NodeJS.Timeout | undefined;
    let chunks = 0;
    const finish = (): void => {
      clearTimeout(quiet);
      keys.off('data', receive).off('end', finish).off('error', finish).pause();
      resolve();
    };
    const receive = (chunk: Buffer): void => {
      const count = ++chunks;
      clearTimeout(quiet);
      line.take(chunk, Date.now());
      if (line.end === 'interrupt') return finish();
      // On a busy machine the timer can fire before waiting input is read, so that input gets one more turn of the
      // event loop.
      const finishIfQuiet = (): unknown => setImmediate(() => count === chunks && finish());
      if (line.end) quiet = setTimeout(finishIfQuiet, line.pasting ? PASTE_MS : QUIET_MS);
    };
    if (keys.readableEnded) return resolve();
    keys.on('data', receive).on('end', finish).on('error', finish).resume();
  });
}

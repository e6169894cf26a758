import {
  CAPABILITIES,
  errnoOf,
  InputError,
  isOperation,
  messageOf,
  readRequest,
  serve,
  disableCwdProgramSearch,
} from '@git-credential-multi/core/internal';
import { readSync } from 'node:fs';
import { openStore } from '../stores/open-store';
import { withStoreFlags } from '../stores/spec';
import { userContext } from '../system/context';
import { ensureHome, withFolderAdvice } from '../system/folders';
import { screenWords } from '../system/secrets';
import { say, writeAll } from '../system/stdio';
import { parseHelperLine, usage } from '../stores/helper-line';
import { portsOf } from './ports';

/** The credential helper. It ends the process itself, so that nothing a backend left open keeps git waiting. */
export async function runHelper(command: string, args: readonly string[]): Promise<never> {
  const fail = (error: unknown): never => {
    say(command, withFolderAdvice(messageOf(error)));
    process.exit(1);
  };
  disableCwdProgramSearch();
  ensureHome();
  process.on('uncaughtException', fail);
  return respond(command, args).then((code) => process.exit(code), fail);
}

async function respond(command: string, args: readonly string[]): Promise<number> {
  screenWords(args);
  if (args[0] === 'merge-driver' || args[0] === 'textconv')
    return (await import('./git-drivers')).runDriver(command, args);
  // Git puts the operation last. A person may put it first.
  const at = !isOperation(args.at(-1)) && isOperation(args[0]) ? 0 : args.length - 1;
  const operation = args[at];
  if (isOperation(operation)) {
    const line = parseHelperLine(args.toSpliced(at, 1));
    const context = { ...userContext(command), readOnly: line.policy.readOnly };
    const request = await readRequest(stdin());
    const store = openStore(line.spec, context, line.agent);
    const surroundings = portsOf(line, store, context);
    const namingStore = (error: unknown): never => {
      const isDefault = !Object.keys(line.spec.options).length;
      throw isDefault ? error : new Error(withStoreFlags(messageOf(error), line.spec));
    };
    const expected = process.env.MULTI_DOCTOR;
    if (expected) writeAll(2, Buffer.from(await (await import('../stores/self-check')).selfCheck(store, expected)));
    else reply(await serve(operation, request, store, line.policy, surroundings).catch(namingStore));
  } else if (operation === 'capability') {
    reply(CAPABILITIES);
  } else if (operation === undefined || args.includes('--help') || args.includes('-h')) {
    writeAll(operation ? 1 : 2, Buffer.from(usage(command, args)));
    return operation ? 0 : 1;
  }
  // A later git may know more operations, and expects silence.
  return 0;
}

function reply(bytes: Buffer): void {
  try {
    writeAll(1, bytes);
  } catch {
    throw new InputError('cannot write the reply: stdout is closed or full');
  }
}

/** Reads the descriptor directly. `process.stdin` would first load Node's stream classes, while git waits. */
async function* stdin(): AsyncGenerator<Uint8Array> {
  for (;;) {
    const chunk = Buffer.allocUnsafe(16_384);
    let count: number;
    try {
      count = readSync(0, chunk);
    } catch (error) {
      // Windows ends a pipe with an error. A terminal may be set not to block.
      if (errnoOf(error) === 'EOF') return;
      if (errnoOf(error) !== 'EAGAIN') throw error;
      yield* process.stdin as AsyncIterable<Buffer>;
      return;
    }
    if (!count) return;
    yield chunk.subarray(0, count);
  }
}

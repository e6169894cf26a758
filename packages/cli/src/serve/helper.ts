import { readSync } from 'node:fs';
import type { Context } from '@git-credential-multi/core';
import {
  disableCwdProgramSearch,
  errnoOf,
  errorOf,
  InputError,
  type Problem,
  problemOf,
  withStoreFlags,
} from '@git-credential-multi/core/internal/kit';
import {
  CAPABILITIES,
  isOperation,
  type Operation,
  readRequest,
  serve,
} from '@git-credential-multi/core/internal/request';
import { locate } from '../git/repository';
import { alsoRecords } from '../stores/also-records';
import { type HelperLine, parseHelperLine, usage } from '../stores/helper-line';
import { openStore } from '../stores/open-store';
import { probeRecords } from '../stores/probe-records';
import { userContext } from '../system/context';
import { restoreExtraCertificates } from '../system/extra-certificates';
import { ensureHome } from '../system/folders';
import { screenWords } from '../system/secrets';
import { say, writeAll } from '../system/stdio';
import { alsoOpener } from './also-stores';

/** The credential helper. It ends the process itself, so that nothing a backend left open keeps git waiting. */
export async function runHelper(command: string, args: readonly string[]): Promise<never> {
  const fail = (error: unknown): never => {
    say(command, problemOf(error));
    process.exit(1);
  };
  disableCwdProgramSearch();
  ensureHome();
  restoreExtraCertificates();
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
    await answerGit(command, operation, parseHelperLine(args.toSpliced(at, 1)));
  } else if (operation === 'capability') {
    reply(CAPABILITIES);
  } else if (operation === undefined || args.includes('--help') || args.includes('-h')) {
    writeAll(operation ? 1 : 2, Buffer.from(usage(command, args)));
    return operation ? 0 : 1;
  }
  // A later git may have more operations. It expects a helper to ignore those that it does not know.
  return 0;
}

async function answerGit(command: string, operation: Operation, line: HelperLine): Promise<void> {
  const { policy } = line;
  const context: Context = {
    ...userContext(command),
    readOnly: policy.readOnly,
    isUnattended: async () => (await import('../git/interactive')).isUnattended(),
  };
  const request = await readRequest(stdin());
  const store = openStore(line.spec, context, line.agent);
  const expected = process.env.MULTI_DOCTOR;
  if (expected)
    return writeAll(2, Buffer.from(await (await import('../stores/self-check')).selfCheck(store, expected)));

  const report = (problem: Problem): void => say(command, withStoreFlags(problem, store.flags));
  const target = { store, context, report, keepDays: policy.keepErasedDays };
  // Everything that only some requests need is loaded on first use, to keep the usual request fast.
  const served = await serve(operation, request, store, policy, {
    trace: (message) => context.trace(message),
    report,
    openAlso: alsoOpener(line, context),
    alsoRecords: alsoRecords(context.configDir),
    accounts: {
      locate: (want, isNeeded) =>
        locate(want, isNeeded, { pid: process.pid, cwd: '.', env: process.env }, async (asking) =>
          (await import('../git/remote-repositories')).remoteRepositories(want, asking),
        ),
      probes: probeRecords(context.configDir),
      askServer: async (...args) => (await import('../auth/probe')).askServer(...args),
    },
    actions: {
      update: (hosts, change) => store.update(hosts, change),
      refresh: async (key, seen) => (await import('../auth/refresh')).refresh(target, key, seen),
      mint: async (...args) => (await import('../auth/mint')).mint(...args),
      forgetMinted: async (token) => (await import('../auth/mint')).forgetMinted(token),
      examineRejection: async (want) => (await import('./rejection')).examineRejection(want),
      noteRejected: async (...args) => (await import('./rejection')).noteRejected(store, ...args),
      startSignIn: async (...args) => (await import('./sign-in')).signInForGit(target, policy.words, ...args),
      otherAlso: async (host) => (await import('./other-lines')).otherAlso(host, policy.words, context),
      otherOrigin: async (...args) => (await import('./other-lines')).otherOrigin(...args, policy.words),
      openSource: async (index) =>
        (await import('../stores/open-source')).openSource(policy.sources[index] ?? ''),
    },
  }).catch((error: unknown) => {
    throw errorOf(withStoreFlags(problemOf(error), store.flags));
  });
  if (served !== 'needs-actions') reply(served);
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

// Serves the helper's sh script. `git credential-cache` has no channel for an error or a prompt, so this way only
// answers what needs neither: a read of a store that is open. For all else the script starts Node.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fromBytes, toBytes } from '@git-credential-multi/core';
import { realPath, shareOf } from '@git-credential-multi/core/internal/kit';
import {
  isOperation,
  type Policy,
  type Ports,
  readRequest,
  serve,
  type ReadableStore,
} from '@git-credential-multi/core/internal/request';
import { gitsAbove } from '../../git/ancestors';
import { locate } from '../../git/repository';
import { parseExports } from '../../stores/agent/environment';
import { Declined, readers, unanswered } from '../../stores/agent/messages';
import { alsoRecords } from '../../stores/also-records';
import { probeRecords } from '../../stores/probe-records';
import type { Listener } from './keeper-process';
import { isOurProgram, type Routes } from './routes';
import type { Session } from './session';

/** After this time the script starts Node, which joins the same read and can tell the user why it is slow. */
const PATIENCE_MS = 1_000;

/** The requests of one git command all bring the same environment. */
let last = { exports: '', env: {} };

/** The reply for the script, or nothing. `message` is `PROGRAM PWD PID COUNT WORD… REQUEST EXPORTS`, between NULs. */
export async function shortcut(message: Buffer, routes: Routes): Promise<Buffer | undefined> {
  const [program = '', pwd = '', pid, count, ...words] = fromBytes(message)
    .replace(/^action=.*\ntimeout=.*\n/, '')
    .split('\0');
  const [operation, request = '', exports = ''] = words.splice(-3);
  if (words.length + 1 !== Number(count) || !isOperation(operation) || !isOurProgram(resolve(pwd, program)))
    return undefined;
  if (last.exports !== exports) last = { exports, env: parseExports(exports) };
  const { env } = last;
  const routeTo = (also?: number): ReturnType<Routes['forLine']> =>
    routes.forLine(words, env, () => realPath(pwd), also);
  const route = routeTo();
  if (!route) return undefined;

  let hasProblem = false as boolean;
  const ports: Ports = {
    trace() {},
    report: () => (hasProblem = true),
    openAlso(index) {
      const other = routeTo(index);
      const file = other?.session.caller.file;
      if (!other || (file !== undefined && (shareOf(file) || !existsSync(file))))
        throw new Declined('that store is not open here');
      return storeOf(other.session, other.policy);
    },
    alsoRecords: alsoRecords(route.session.caller.folders.config),
    accounts: {
      async locate(want, isNeeded) {
        // A sandbox can have process ids of its own, which mean nothing here.
        if (isNeeded && !gitsAbove(Number(pid)).length) return undefined;
        return locate(want, isNeeded, { pid: Number(pid), cwd: pwd, env }, async () => undefined);
      },
      probes: probeRecords(route.session.caller.folders.config),
    },
  };
  let timer: NodeJS.Timeout | undefined;
  try {
    const reply = await Promise.race([
      serve(
        operation,
        await readRequest([toBytes(request)]),
        storeOf(route.session, route.policy),
        route.policy,
        ports,
      ),
      new Promise<undefined>((late) => (timer = setTimeout(late, PATIENCE_MS, undefined))),
    ]);
    return Buffer.isBuffer(reply) && !hasProblem
      ? Buffer.concat([Buffer.from('('), reply, Buffer.from(')')])
      : undefined;
  } catch {
    // The script now starts Node, which meets the same failure and can print it.
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

function storeOf(session: Session, policy: Policy): ReadableStore {
  const { id, env, batches } = session.caller;
  const caller = {
    ...session.caller,
    line: { policy },
    isUnattended: true as const,
    env: { ...env, GIT_TERMINAL_PROMPT: '0' },
  };
  const read = (hosts: readonly string[]): ReturnType<Session['read']> => {
    const nobody: Listener = { tell() {}, ask: async () => unanswered('nobody can be asked') };
    return session.read(hosts, false, caller, nobody);
  };
  return { id, ...readers(read, batches) };
}

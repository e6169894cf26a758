// Serves the helper's sh script. `git credential-cache` has no channel for an error or a prompt, so this way only
// answers what needs neither: a read of a store that is open. For all else the script starts Node.
import { fromBytes, type Store, toBytes } from '@git-credential-multi/core';
import { isOperation, type Policy, readRequest, realPath, serve } from '@git-credential-multi/core/internal';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseExports } from '../../stores/agent/environment';
import type { Listener } from './keeper-process';
import { Declined, readers } from '../../stores/agent/messages';
import { isOurProgram, type Routes } from './routes';
import type { Session } from './session';

/** Past this, Node takes over. It joins the read that is under way, and can say what is wrong. */
const PATIENCE_MS = 1_000;

/** The requests of one git command all bring the same environment. */
let last = { exports: '', env: {} };

/** The reply for the script, or nothing. `message` is `PROGRAM PWD COUNT WORD… REQUEST EXPORTS`, between NULs. */
export async function shortcut(message: Buffer, routes: Routes): Promise<Buffer | undefined> {
  const [program = '', pwd = '', count, ...words] = fromBytes(message)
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
  // An erase passes over an --also store that fails, and so would over one that is only not open here.
  if (!route || (operation === 'erase' && route.policy.also.length)) return undefined;
  const openAlso = (index: number): Store => {
    const { session, policy } = routeTo(index) ?? decline();
    const { file } = session.caller;
    return file === undefined || existsSync(file) ? readOnly(session, policy) : decline();
  };

  let timer: NodeJS.Timeout | undefined;
  try {
    const reply = await Promise.race([
      serve(
        operation,
        await readRequest([toBytes(request)]),
        readOnly(route.session, route.policy),
        route.policy,
        {
          trace() {},
          warn: decline,
          openAlso,
          otherAlso: decline,
          mayRestart: decline,
          refresh: decline,
          startSignIn: decline,
        },
      ),
      new Promise<undefined>((late) => (timer = setTimeout(late, PATIENCE_MS, undefined))),
    ]);
    return reply && Buffer.concat([Buffer.from('('), reply, Buffer.from(')')]);
  } catch {
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}

function decline(): never {
  throw new Declined('this takes Node');
}

function readOnly(session: Session, policy: Policy): Store {
  const { id, env, batches } = session.caller;
  const caller = { ...session.caller, line: { policy }, env: { ...env, GIT_TERMINAL_PROMPT: '0' } };
  const read = (hosts: readonly string[]): ReturnType<Session['read']> => {
    const nobody: Listener = {
      tell() {},
      ask: async () => ({ failure: { code: 'locked', message: 'nobody can be asked' } }),
    };
    return session.read(hosts, false, caller, nobody);
  };
  return { id, ...readers(read, batches), update: decline, hosts: decline, check: decline };
}

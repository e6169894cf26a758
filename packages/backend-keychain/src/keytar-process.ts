// The child process that makes keytar's calls. See keytar-client.ts for why there is one.
import { messageOf, problemOf } from '@git-credential-multi/core/kit';
import { findItems } from './secret-service';

export interface Call {
  readonly id: number;
  readonly method:
    'load' | 'getPassword' | 'setPassword' | 'deletePassword' | 'findItems' | 'unlockAndFindItems';
  readonly args: readonly string[];
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
  readonly reason?: string;
}

async function answer({ id, method, args: [service = '', account = '', value = ''] }: Call): Promise<Reply> {
  try {
    if (method === 'findItems' || method === 'unlockAndFindItems')
      return { id, result: await findItems(service, account, method !== 'findItems') };
    const keytar = await import('@github/keytar');
    return { id, result: method === 'load' ? true : await keytar[method](service, account, value) };
  } catch (error) {
    return { id, error: messageOf(error), reason: problemOf(error).reason };
  }
}

// One call at a time, so that a person sees one dialog.
let queue: Promise<unknown> = Promise.resolve();
process.on('message', (call: Call) => {
  queue = queue.then(async () => process.send?.(await answer(call), () => undefined));
});
// An ordinary exit would wait for a call that hangs.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

// The child process that makes keytar's calls. See keytar-client.ts for why there is one.
import { messageOf } from '@git-credential-multi/core/kit';

export interface Call {
  readonly id: number;
  readonly method: 'load' | 'getPassword' | 'setPassword' | 'deletePassword';
  readonly args: readonly string[];
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
}

async function answer({ id, method, args: [service = '', account = '', value = ''] }: Call): Promise<Reply> {
  try {
    const keytar = await import('@github/keytar');
    return { id, result: method === 'load' ? true : await keytar[method](service, account, value) };
  } catch (error) {
    return { id, error: messageOf(error) };
  }
}

// One call at a time, so that a person sees one dialog.
let queue: Promise<unknown> = Promise.resolve();
process.on('message', (call: Call) => {
  queue = queue.then(async () => process.send?.(await answer(call), () => undefined));
});
// An ordinary exit would wait for a call that hangs.
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));

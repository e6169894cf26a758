import { isTrue, readRequest, type Request, serve } from '@git-credential-multi/core/internal';
import { openStore } from '../../stores/open-store';
import type { HelperLine } from '../../stores/helper-line';
import { portsOf } from '../../serve/ports';
import { userContext } from '../../system/context';

/** Asks each line as git would, until one gives a secret. It starts no sign-in, since a script waits for this. */
export async function fetchSecret(
  lines: readonly HelperLine[],
  asked: Request,
): Promise<Request | undefined> {
  let request: Request = { ...asked, capability: ['authtype'] };
  for (const line of lines) {
    const policy = { ...line.policy, signIn: false };
    const context = { ...userContext('multi'), readOnly: policy.readOnly };
    const store = openStore(line.spec, context, line.agent);
    const reply = await serve('get', request, store, policy, portsOf(line, store, context));
    request = { ...request, ...(await readRequest([reply])) };
    if ((request.credential ?? request.password) !== undefined) return request;
    if (isTrue(/^quit=(.*)$/m.exec(reply.toString())?.[1])) break;
  }
  return undefined;
}

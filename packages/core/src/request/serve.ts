import type { Request } from '../entries/capabilities';
import { displayKey } from '../entries/display';
import { addressOf, formatKey } from '../entries/key';
import type { Policy, Ports, RequestContext, Served } from './context';
import { erase } from './erase';
import { get } from './get';
import type { ReadableStore } from './resolve';
import { save } from './store';
import { NO_REPLY } from './write';

export type Operation = 'get' | 'store' | 'erase';

export function isOperation(word: string | undefined): word is Operation {
  return word === 'get' || word === 'store' || word === 'erase';
}

/** Carries out one of git's requests. */
export async function serve(
  operation: Operation,
  request: Request,
  store: ReadableStore,
  policy: Policy,
  ports: Ports,
): Promise<Served> {
  const { trace } = ports;
  const want = addressOf(request);
  if (!want) {
    trace(`${operation}: the request names no host`);
    return NO_REPLY;
  }
  trace(`${operation} ${displayKey(formatKey(want))} in ${store.id}`);
  const context: RequestContext = { ...policy, ...ports, store, request, want, now: Date.now() };
  return { get, store: save, erase }[operation](context);
}

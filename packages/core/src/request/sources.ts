// Sources are other programs that hold logins, such as the helper that git used before this one. A line asks them
// after its stores. Git's `store` never reaches one.
import type { Request } from '../entries/capabilities';
import { holdsSecretOf } from '../entries/entry';
import { formatKey } from '../entries/key';
import { withErasedCopy } from '../entries/restorable';
import { messageOf, problemOf } from '../kit/errors';
import { isTrue } from '../kit/text';
import type { Entries, Entry } from '../store/backend';
import type { Actions, RequestContext, Source } from './context';
import type { Link } from './query';
import { write } from './write';

/** A source as `resolve` takes it. It is asked in git's own spelling of the host, under which it saved the login. */
export function sourceLink(open: () => Source | Promise<Source>, request: Request): Link {
  return {
    role: 'source',
    async read(want) {
      const login = await (await open()).get({ ...request, username: want.username });
      return new Map(login && [[formatKey({ ...want, username: want.username ?? login.username }), login]]);
    },
  };
}

export function isRenewed(login: Entry): boolean {
  return isTrue(login.ephemeral);
}

/** Asks a source about a `store` or an `erase`. If it fails, the `get` before has said so. */
function askAgain({ trace }: RequestContext, source: Source, request: Request): Promise<Entry | undefined> {
  return source.get(request).catch((error: unknown) => void trace(`not compared: ${messageOf(error)}`));
}

/** A login that is on its way from a source into the store. */
export interface Arrival {
  readonly login: Entry;
  /** The other account that the source gives where a URL names no user. */
  readonly sourceDefault?: Entry;
}

/**
 * Finds the source that gave the secret of a `store`. Git before 2.46 does not say who did, and drops a token's
 * expiry. A source may renew its token at each request, so any renewed one counts.
 */
export async function findArrival(
  context: RequestContext,
  actions: Actions,
  hasDefault: boolean,
): Promise<Arrival | undefined> {
  const { request, want } = context;
  for (const index of context.sources.keys()) {
    const source = await actions.openSource(index);
    const login = await askAgain(context, source, request);
    if (!login || !(holdsSecretOf(login, request) || isRenewed(login))) continue;
    if (hasDefault || isRenewed(login)) return { login };
    const first = await askAgain(context, source, { ...request, username: undefined, path: undefined });
    return { login, sourceDefault: first?.username === want.username ? undefined : first };
  }
  return undefined;
}

/**
 * Has each source forget a secret that the server has rejected. Servers do that by mistake too, so a lasting one is
 * first kept restorable, unless the store `hadIt` and so has such a copy. Gives the lasting ones that went.
 */
export async function forgetRejected(
  context: RequestContext,
  actions: Actions,
  rejected: Request,
  hadIt: boolean,
): Promise<Entries> {
  const { want, now, keepErasedDays } = context;
  const forgotten = new Map<string, Entry>();
  for (const index of context.sources.keys()) {
    const source = await actions.openSource(index);
    const login = await askAgain(context, source, rejected);
    if (!login || !holdsSecretOf(login, rejected)) continue;
    const key = formatKey({ ...want, username: login.username });
    const keepCopy = (current: Entries): Entries => withErasedCopy(current, key, login, now, keepErasedDays);
    const needsCopy = !hadIt && !isRenewed(login) && !context.alsoRecords?.has(want.host, login);
    if (needsCopy && !(await write(context, actions, [want.host], keepCopy))) continue;
    await source.forget(rejected, login).catch((error: unknown) => context.report(problemOf(error)));
    if (needsCopy || (hadIt && !isRenewed(login))) forgotten.set(key, login);
  }
  return forgotten;
}

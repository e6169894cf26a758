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

/**
 * Adapts a source for `resolve`. The source gets the host as git spelled it, since it saved the login under that
 * spelling.
 */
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

/**
 * Asks a source for its login during a `store` or an `erase`. A failure is only traced, as the `get` has reported it.
 */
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
 * Finds the source that supplied the secret of a `store`, by asking each source again. Git before 2.46 does not say who
 * answered, and drops a token's expiry. A source may return a new token each time, so any token that it renews counts
 * as a match.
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
 * Makes each source forget a secret that the server has rejected. A server can reject a good secret by mistake, so a
 * long-lived secret is first saved as an erased copy. That is skipped if the store `hadIt` and so has a copy already,
 * or if the secret came from an `--also` store. Returns the long-lived logins that can be restored.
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

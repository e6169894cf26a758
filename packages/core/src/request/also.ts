// The stores that a line only reads, after its own.
import { percentEncodePart } from '../kit/bytes';
import { messageOf } from '../kit/errors';
import { type Answer, answer, earlierAnswers, stopsLookup, narrowed } from '../entries/answer';
import { displayKey } from '../entries/display';
import { type Address, formatKey } from '../entries/key';
import type { Entries, Store } from '../store/backend';
import { definedFields } from '../store/fields';
import { type RequestContext, command } from './context';
import { lookUp } from './resolve';
import { ownStates, type State } from './state';

/** Whose states these are. A store that is never opened has no id, so its words stand in. */
function stateOwner({ store, also }: RequestContext, index: number): string {
  return `${store.id} --also ${also[index]}`;
}

/** The `--also` store whose complete answer git has come back with, and its state. */
export function answeredBefore(call: RequestContext): { index: number; state: State } | undefined {
  for (const index of call.also.keys()) {
    const state = ownStates(stateOwner(call, index), call.request).find(
      ({ status }) => status === 'complete',
    );
    if (state) return { index, state };
  }
  return undefined;
}

/** The first complete answer, or else the first partial one if `own` is none. The store at `spent` is passed over. */
export async function askAlso(
  call: RequestContext,
  asked: Address,
  own: Answer | undefined,
  spent?: number,
): Promise<{ found: Answer; owner: string } | undefined> {
  const { request, now } = call;
  let want = narrowed(asked, own);
  let first;
  for (const index of call.also.keys()) {
    if (index === spent) continue;
    let found: Answer | undefined;
    try {
      const store = call.openAlso(index);
      call.trace(`asking ${store.id}`);
      const entries = await lookUp(store, want, (some) => !!answer(want, request, some, now), true);
      found = answer(want, request, entries, now);
    } catch (error) {
      call.warn(`going on without --also ${call.also[index]}: ${messageOf(error)}`);
    }
    if (!found) continue;
    const username = want.username === asked.username ? undefined : want.username;
    const fields = definedFields({ username, ...found.fields });
    const given = { found: { ...found, fields }, owner: stateOwner(call, index) };
    if (stopsLookup(found)) return given;
    first ??= given;
    want = narrowed(want, found);
  }
  return own ? undefined : first;
}

/** Whether a store answers with the secret of this `store` or `erase`. Git before 2.46 does not say who did. */
async function answersWithIt({ request, want, now, trace }: RequestContext, open: () => Store): Promise<boolean> {
  const gives = (entries: Entries): boolean =>
    earlierAnswers(want, request, entries, now).some((found) =>
      (['password', 'credential'] as const).some(
        (name) => request[name] !== undefined && found?.fields[name] === request[name],
      ),
    );
  try {
    return gives(await lookUp(open(), want, gives, true));
  } catch (error) {
    // The `get` has said so. If this stopped the save, git would prompt for as long as that store is away.
    trace(`not compared with an --also store: ${messageOf(error)}`);
    return false;
  }
}

/** The line's `--also` store that the request's secret came from. */
export async function sourceOf(call: RequestContext): Promise<number | undefined> {
  const known = answeredBefore(call);
  if (known) return known.index;
  for (const index of call.also.keys())
    if (await answersWithIt(call, () => call.openAlso(index))) return index;
  return undefined;
}

/** Whether it came from any line's. Git hands every helper what one of them answered. */
export async function isBorrowed(call: RequestContext): Promise<boolean> {
  if ((await sourceOf(call)) !== undefined) return true;
  for (const open of await call.otherAlso(call.want.host)) if (await answersWithIt(call, open)) return true;
  return false;
}

export function reportRejection(call: RequestContext, index: number): void {
  const url = displayKey(formatKey({ ...call.want, username: undefined }));
  call.warn(
    `the server turned down what ${call.openAlso(index).id} has for ${url}, and git does not change that store; to use an entry of your own: ${command(call, 'add', url)}`,
  );
}

/**
 * Git keeps the username of an answer that was turned down, and would ask for that user's password. Only a `url`
 * makes it forget.
 */
export async function restartUrl({ request, mayRestart }: RequestContext): Promise<string | undefined> {
  const { protocol, host, path } = request;
  const site = `${protocol}://${host}`;
  if (request.username === undefined || !/^https?:\/\/[\w.:[\]-]+$/.test(site)) return undefined;
  const url = path === undefined ? site : `${site}/${percentEncodePart(path, '?#@:')}`;
  return (await mayRestart(url)) ? url : undefined;
}

// The `--also` stores, which a helper line reads after its own store. Their secrets must never be saved in the own
// store.
import { rulePaths } from '../entries/accounts';
import { earlierAnswers, withoutRedirects } from '../entries/answer';
import { hasSecret } from '../entries/entry';
import type { Address } from '../entries/key';
import { mayBeMintedBy } from '../entries/sign-in';
import { messageOf } from '../kit/errors';
import type { Entries, Entry } from '../store/backend';
import type { Actions, RequestContext } from './context';
import { lookUp, type ReadableStore } from './resolve';
import { ownStates, type State } from './state';

/**
 * The id under which an `--also` store's states are written. It uses the flag's text, since the store may not be open.
 */
export function stateOwner({ store, also }: RequestContext, index: number): string {
  return `${store.id} --also ${also[index]}`;
}

/** Finds the `--also` store that answered earlier in this git command, from the state that git sent back. */
export function answeredBefore(context: RequestContext): { index: number; state: State } | undefined {
  for (const index of context.also.keys()) {
    const state = ownStates(stateOwner(context, index), context.request).find(
      ({ status }) => status === 'complete',
    );
    if (state) return { index, state };
  }
  return undefined;
}

/**
 * Records the secret of an `--also` store's answer, and returns the fields for git. The refresh token is left out:
 * git would offer it for saving together with whatever password the user types next.
 */
export function givenByAlso({ alsoRecords }: RequestContext, want: Address, answered: Entry): Entry {
  const { oauth_refresh_token, ...fields } = answered;
  if (hasSecret(fields)) alsoRecords?.add(want.host, { username: want.username, ...fields });
  return fields;
}

/**
 * Whether a store answers with the secret of this `store` or `erase`. Git before 2.46 sends no state that would tell
 * us.
 */
async function answersWithIt(
  { request, want, now, trace }: RequestContext,
  open: () => ReadableStore,
): Promise<boolean> {
  // A rule for a path may have answered, though git sends no path.
  const gives = (entries: Entries): boolean =>
    [...entries.values()].some((entry) => mayBeMintedBy(entry, request.username, request.password)) ||
    [undefined, ...rulePaths(entries)]
      .flatMap((impliedPath) =>
        earlierAnswers({ ...want, impliedPath }, request, withoutRedirects(entries), now),
      )
      .some((found) =>
        (['password', 'credential'] as const).some(
          (name) => request[name] !== undefined && found?.fields[name] === request[name],
        ),
      );
  try {
    return gives(await lookUp(open(), want, gives));
  } catch (error) {
    // The `get` already reported this failure. If it blocked the save, git would prompt for as long as that store is
    // unreachable.
    trace(`not compared with an --also store: ${messageOf(error)}`);
    return false;
  }
}

/** The index of the line's `--also` store that the request's secret came from. */
export async function alsoOrigin(context: RequestContext): Promise<number | undefined> {
  const known = answeredBefore(context);
  if (known) return known.index;
  for (const index of context.also.keys())
    if (await answersWithIt(context, () => context.openAlso(index))) return index;
  return undefined;
}

/** Whether the secret came from an `--also` store of any line. Git hands every helper what one of them answered. */
export async function isFromAlso(context: RequestContext, { otherAlso }: Actions): Promise<boolean> {
  if ((await alsoOrigin(context)) !== undefined) return true;
  for (const open of await otherAlso(context.want.host)) if (await answersWithIt(context, open)) return true;
  return false;
}

// Git's `erase`, which follows a rejection.
import { displayKey } from '../entries/display';
import { toErase } from '../entries/erase';
import { hostOf } from '../entries/key';
import type { Match } from '../entries/match';
import { canRefresh } from '../entries/sign-in';
import type { Entries } from '../store/backend';
import { sameEntry } from '../store/fields';
import { alsoOrigin, reportRejection } from './also';
import type { RequestContext, Served } from './context';
import { signInAgain } from './expiry';
import { forgetProbes, repositoriesOf } from './repositories';
import { lookUp } from './resolve';
import { forgetRejected } from './sources';
import { ownStates, rejectedKeys } from './state';
import { done, NO_REPLY, remove } from './write';

/** The secret is in no store that git may change. If it is an `--also` store's, the user has to hear of it. */
async function eraseNothing(context: RequestContext, why: string): Promise<Served> {
  // An --also store that fails is passed over in silence, so one that the agent has not opened would be missed.
  if (context.also.length && !context.actions) return 'needs-actions';
  const origin = await alsoOrigin(context);
  if (origin !== undefined) reportRejection(context, origin);
  return done(context, why);
}

export async function erase(context: RequestContext): Promise<Served> {
  const { store, request, want, now, trace, accounts, actions } = context;
  // An erase without a secret comes from a person or a script, and means no more than it names.
  const isRejection = (request.password ?? request.credential) !== undefined;
  const repositories = isRejection ? await repositoriesOf(want, true, accounts) : [];
  if (!repositories) return 'needs-actions';
  forgetProbes(want, repositories, accounts?.probes);
  const wants = [want, ...repositories.map(({ path }) => ({ ...want, impliedPath: path }))];
  const holders = (entries: Entries): Match[] => wants.flatMap((one) => toErase(one, request, entries, now));

  if (context.noErase || context.readOnly)
    return eraseNothing(context, 'ignored under --no-erase or --read-only');
  let own: Entries = new Map();
  const noteOwn = (read: Entries): boolean => {
    own = read;
    return false;
  };
  const entries = await lookUp(store, want, noteOwn).catch((error: unknown) => {
    // A wildcard that cannot be read does not keep the host's own entry alive.
    if (holders(own).length) return own;
    throw error;
  });
  const targets = new Map(holders(entries).map(({ key, entry }) => [key, entry]));
  // A rule that sets `host` has git name another host now. Only its state leads back to it.
  const states = ownStates(store.id, request).filter(
    ({ status, key }) => status === 'complete' && !entries.has(key),
  );
  if (context.sources.length) {
    if (!actions) return 'needs-actions';
    await forgetRejected(context, actions, request, targets.size > 0);
  }
  if (!targets.size && !states.length)
    return eraseNothing(context, 'no entry holds that username and secret');
  if (!actions) return 'needs-actions';
  for (const key of targets.keys()) trace(`erasing ${displayKey(key)}`);
  const hosts = new Set([...targets.keys(), ...states.map(({ key }) => key)].map(hostOf));
  await remove(context, actions, [...hosts], (current) => [
    // A secret that was saved since the read must survive.
    ...[...targets].filter(([key, entry]) => sameEntry(entry, current.get(key))).map(([key]) => key),
    ...rejectedKeys(states, current),
  ]);
  for (const [key] of [...targets].filter(([, entry]) => canRefresh(entry)))
    context.report({
      reason: 'token-rejected',
      message: `the server turned down the token of ${displayKey(key)}`,
      fixes: ['run the command again for a fresh one', signInAgain(key)],
    });
  return NO_REPLY;
}

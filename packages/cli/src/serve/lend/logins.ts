// The login for each lent repository. It is looked up anew for each git command, so that a long loan follows a
// refreshed token, a new sign-in and a logout.
import type { Entry } from '@git-credential-multi/core';
import { formatKey, looksLikeToken, parseKey } from '@git-credential-multi/core/internal/entries';
import { SECRET_FIELDS } from '@git-credential-multi/core/internal/kit';
import { accountNotices } from '@git-credential-multi/core/internal/request';
import { remoteAt } from '../../git/remote';
import type { ServerAccess } from '../../stores/accounts-at';
import type { App } from '../../stores/app';
import type { ChosenStore } from '../../stores/chain';
import { type Asking, lookUpSecret } from '../../stores/look-up-secret';
import { type Lent, urlOf } from './lent';

export interface Login {
  /** What git would get. */
  readonly fields: Entry;
  /** Every secret that the lookup came across, those of the host's other accounts included. */
  readonly seen: readonly string[];
}

export type FindLogin = (lent: Lent, path: readonly string[], asking: Asking) => Promise<Login>;

export function loginFinder(
  app: App,
  access: ServerAccess,
  stores: ReadonlyMap<Lent, ChosenStore>,
): FindLogin {
  return async (lent, path, asking) => {
    const remote = remoteAt(app.git, urlWithUser({ ...lent, path }));
    // An organisation's own URL is no repository, so the server would say that no account can read it.
    const askServer = lent.isOrganisation && path === lent.path ? undefined : access.askServer;
    const chosen = stores.get(lent) as ChosenStore;
    const { want, resolution } = await lookUpSecret(app, chosen, remote, { ...access, askServer }, asking);
    for (const { contest } of resolution.trail.map(({ decision }) => decision))
      if (contest?.isNews) accountNotices(contest).forEach(app.ui.note);

    const fields = { ...(want.username !== undefined && { username: want.username }), ...resolution.fields };
    const entries = resolution.trail.flatMap((visit) => [...visit.entries.values()]);
    return { fields, seen: [fields, ...entries].flatMap(secretsOf) };
  };
}

export function urlWithUser(lent: Lent): string {
  const site = formatKey({ ...parseKey(lent.origin), username: lent.username });
  return urlOf({ origin: site, path: lent.path });
}

/** Some hosts take the token as the username. */
export function secretsOf(entry: Entry): string[] {
  const { username = '' } = entry;
  return [
    ...SECRET_FIELDS.flatMap((name) => entry[name] || []),
    ...(looksLikeToken(username) ? [username] : []),
  ];
}

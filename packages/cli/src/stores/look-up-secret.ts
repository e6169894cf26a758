// The secret that git would get, for a command that sends it somewhere itself. Sign-ins are refreshed on the way.
import {
  type Address,
  displayKey,
  entryName,
  type Purpose,
} from '@git-credential-multi/core/internal/entries';
import { errorOf, problemOf } from '@git-credential-multi/core/internal/kit';
import { expiryProblem, type Resolution, resolve } from '@git-credential-multi/core/internal/request';
import type { Remote } from '../git/remote';
import { accountsAt, type ServerAccess } from './accounts-at';
import type { App } from './app';
import { chainAround, type ChosenStore, type ConfiguredStore, stateOf, unmaskedIn } from './chain';
import { type ConfiguredSource, withSources } from './sources';

export interface SecretLookup {
  readonly secret: string;
  readonly want: Address;
  readonly resolution: Resolution<ConfiguredStore | ConfiguredSource>;
}

/** What git's request would say beside the URL. */
export interface Asking {
  readonly purpose?: Purpose;
  readonly capability?: string[];
  readonly wwwauth?: string[];
}

/** It fails if no entry has a secret. Without `askServer`, the account is chosen by what this machine knows. */
export async function lookUpSecret(
  app: App,
  chosen: ChosenStore,
  remote: Remote,
  { askServer, mint, refresher }: Omit<ServerAccess, 'askServer'> & Partial<ServerAccess>,
  { purpose = 'fetch', capability = ['authtype'], wwwauth }: Asking = {},
): Promise<SecretLookup> {
  const { url } = remote;
  const chain = chainAround(app, chosen, url).map((link) => ({ ...link, refresh: refresher(link, url) }));
  const want = await unmaskedIn(chain, remote.want);
  const now = Date.now();
  const request = { ...remote.request, capability, wwwauth };
  const accounts = accountsAt(app, url, purpose, askServer);
  const resolution = await resolve(
    { want, request, now, accounts, mint },
    withSources(app.git, chain, request),
  );
  for (const { link, error } of resolution.trail) {
    if ('store' in link) stateOf(link, error, chosen, app.ui.note);
    else if (error) app.ui.note(problemOf(error));
  }

  const secret = resolution.fields.credential ?? resolution.fields.password;
  const [notMinted] = resolution.trail.flatMap((visit) => visit.notMinted ?? []);
  if (notMinted && secret === undefined) throw errorOf(notMinted);
  if (notMinted) app.ui.note(notMinted);
  if (secret !== undefined) return { secret, want, resolution };
  const problem = expiryProblem(resolution, now) ?? {
    reason: 'no-entry',
    message: `no entry has a secret for ${displayKey(url)}`,
    fixes: [{ run: ['multi', 'login', entryName(url)], onStore: true }],
  };
  throw errorOf({ ...problem, code: 'not-found' });
}

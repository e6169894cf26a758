import type { Purpose } from '@git-credential-multi/core/internal/entries';
import { type Resolution, resolve } from '@git-credential-multi/core/internal/request';
import type { Remote } from '../git/remote';
import { knowsTokens } from '../git/run-git';
import { accountsAt, type ServerAccess } from '../stores/accounts-at';
import type { App } from '../stores/app';
import { type ConfiguredStore, unmaskedIn } from '../stores/chain';
import { type ConfiguredSource, withSources } from '../stores/sources';

export type Lookup = Resolution<ConfiguredStore | ConfiguredSource>;

/**
 * Looks up what git would get for a remote. With `server`, if the account depends on who has access, the server is
 * asked again and its remembered answers are ignored.
 */
export async function lookUpRemote(
  app: App,
  chain: readonly ConfiguredStore[],
  remote: Remote,
  purpose: Purpose,
  server?: ServerAccess,
): Promise<Lookup> {
  const want = await unmaskedIn(chain, remote.want);
  const request = { ...remote.request, capability: knowsTokens() ? ['authtype'] : [] };
  const query = { want, request, now: Date.now(), accounts: accountsAt(app, remote.url, purpose) };
  const known = await resolve(query, withSources(app.git, chain, request));
  if (!server || !known.trail.some(({ decision }) => decision.contest)) return known;

  const { probes } = query.accounts;
  const accounts = {
    ...query.accounts,
    askServer: server.askServer,
    probes: probes && { ...probes, read: () => undefined },
  };
  const refreshing = chain.map((link) => ({ ...link, refresh: server.refresher(link, remote.url) }));
  return resolve({ ...query, accounts, mint: server.mint }, withSources(app.git, refreshing, request));
}

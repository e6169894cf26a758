import {
  byUser,
  displayKey,
  displayUsername,
  entryName,
  formatKey,
  isBinding,
  parseKey,
  portOf,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { ProblemError, someOf } from '@git-credential-multi/core/internal/kit';
import { lookUp } from '@git-credential-multi/core/internal/request';
import { type Remote, remoteAt } from '../git/remote';
import type { App } from '../stores/app';
import { chainAround, type ChosenStore, readEach } from '../stores/chain';
import { lookUpRemote } from './look-up';

/**
 * Finds the stored username of the account that the user typed. They may type the forge's name for the account, or the
 * masked name from `multi list`, in upper or lower case. A name that no store or source has is refused, since git would
 * prompt for its password.
 */
export async function findAccount(
  app: App,
  chosen: ChosenStore,
  remote: Remote,
  typed: string,
): Promise<string> {
  const site = siteOf(remote.want);
  const { results } = await readEach(app, chosen, remote.url, (store) => lookUp(store, site, () => false));
  const onSite = results
    .flatMap(([, entries]) => [...entries])
    .filter(([key, entry]) => {
      const address = parseKey(key);
      const { protocol = site.protocol } = address;
      return (
        !isBinding(entry) &&
        protocol === site.protocol &&
        portOf(address, protocol) === portOf(site, protocol)
      );
    });
  const accounts = [...byUser(new Map(onSite))].flatMap(([username, entries]) => {
    if (username === undefined) return [];
    const masked = parseKey(entryName(formatKey({ ...site, username }))).username;
    const forgeNames = [...entries.values()].map(({ $account }) => $account);
    return { username, masked, names: [username, masked, displayUsername(username), ...forgeNames] };
  });
  const [named, other] = accounts.filter(({ names }) =>
    names.some((one) => one?.toLowerCase() === typed.toLowerCase()),
  );
  const found = accounts.find(({ username }) => username === typed) ?? (other ? undefined : named);
  if (found) return found.username;

  const asUser = remoteAt(app.git, formatKey({ ...site, username: typed }));
  const lookup = await lookUpRemote(app, chainAround(app, chosen, remote.url), asUser, 'fetch');
  if (lookup.found?.link.role === 'source') return typed;
  const what = other ? 'several accounts named' : 'no account';
  throw new ProblemError(
    'not-found',
    `${displayKey(formatKey(site))} has ${what} ${displayUsername(typed)}`,
    {
      reason: 'no-account',
      fixes: [
        ...(accounts.length ? [`name one of ${someOf(accounts.flatMap(({ masked }) => masked ?? []))}`] : []),
        { say: 'sign in with', run: ['multi', 'login', formatKey(site)], onStore: true },
      ],
    },
  );
}

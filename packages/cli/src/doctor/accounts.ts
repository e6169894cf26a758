// What `multi doctor` and `multi which` say about hosts with several accounts.
import type { Entries, Entry } from '@git-credential-multi/core';
import {
  accountsOf,
  type Address,
  bindingAt,
  bindingsIn,
  byUser,
  displayKey,
  displayUsername,
  entryName,
  formatKey,
  holdsToken,
  isBinding,
  isLogin,
  matches,
  parseKey,
  sampleUrl,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { someOf } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../git/config';
import { commandOn, type OpenStore } from '../stores/open-store';
import type { Diagnosis } from '../system/ui';

/**
 * Warns if the newest login wins by accident: the host has several logins and no default account, and the server cannot
 * be asked about all of them. People seldom mean that.
 */
export function unchosenAccounts(
  store: OpenStore,
  want: Address,
  entries: Entries,
): Omit<Diagnosis, 'level'> | undefined {
  const [first] = matches(want, entries);
  const logins = first?.step === 'newest-login' ? accountsOf(want, entries) : [];
  const [newest, ...others] = logins.flatMap(({ address }) => address.username ?? []);
  if (newest === undefined || !others.length || bindingAt(siteOf(want), entries)) return undefined;
  if (logins.every(({ entry }) => holdsToken(entry))) return undefined;

  const site = formatKey(siteOf(want));
  const name = parseKey(entryName(formatKey({ ...siteOf(want), username: newest }))).username ?? newest;
  return {
    reason: 'several-accounts',
    message: `${displayKey(site)} has several accounts and no default, so git uses the newest login, ${displayUsername(newest)}, and not ${others.map(displayUsername).join(' or ')}`,
    fixes: [{ say: 'to set the default account, run', run: commandOn(store, 'use', name, site) }],
  };
}

/** Checks the accounts and bindings of each host. `entries` are the store's entries, without the erased ones. */
export function accountFindings(git: GitConfig, store: OpenStore, entries: [string, Entry][]): Diagnosis[] {
  const sites = new Map<string, Map<string, Entry>>();
  for (const [key, entry] of entries) {
    const { protocol = 'https', host, port } = parseKey(key);
    const site = formatKey({ protocol, host, port });
    if (site.startsWith('http'))
      sites.set(site, (sites.get(site) ?? new Map<string, Entry>()).set(key, entry));
  }
  const unchosen = [...sites].flatMap(([site, own]): Diagnosis[] => {
    const choice = own.size > 1 && unchosenAccounts(store, parseKey(site), own);
    const { username, path } = choice ? git.forUrl(`${site}/a`).request : {};
    return choice && (username ?? path) === undefined ? [{ ...choice, level: 'warning' }] : [];
  });
  const perSite = [...sites.values()];
  return [
    ...unchosen,
    ...perSite.flatMap((own) => emptyBindings(store, own)),
    ...pathRuleFinding(git, perSite),
  ];
}

/**
 * Warns of bindings whose account has no login in this store. Git prompts for that account's password, unless another
 * store or a source has it.
 */
function emptyBindings(store: OpenStore, entries: Entries): Diagnosis[] {
  const held = byUser(new Map([...entries].filter(([, entry]) => !isBinding(entry))));
  return bindingsIn(entries)
    .filter(({ account }) => !held.has(account))
    .map(({ key, address, account }) => ({
      level: 'warning',
      reason: 'empty-binding',
      message: `${displayKey(key)} is bound to ${displayUsername(account)}, who has no login in this store`,
      fixes: [
        { run: commandOn(store, 'login', entryName(formatKey({ ...siteOf(address), username: account }))) },
        { run: commandOn(store, 'use', '--unset', entryName(key)) },
      ],
    }));
}

/**
 * Notes that scripts may miss rules with a path. The helper can see which repository a fetch or a push is for, but a
 * script that calls `git credential` does not say.
 */
function pathRuleFinding(git: GitConfig, sites: readonly Entries[]): Diagnosis[] {
  const keys = sites
    .flatMap((entries) => [...entries])
    .filter(([key, entry]) => !isLogin(entry) && !isBinding(entry) && parseKey(key).path)
    .map(([key]) => key)
    .filter((key) => git.forUrl(sampleUrl(parseKey(key))).request.path === undefined);
  if (!keys.length) return [];
  const message = `git uses these rules for the repositories under their paths: ${someOf(keys.sort().map(displayKey))}; a script that runs "git credential fill" outside a repository needs credential.useHttpPath to get them`;
  return [{ level: 'ok', reason: 'path-rules', message }];
}

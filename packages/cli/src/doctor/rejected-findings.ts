// Reports the logins that a server has rejected or refuses to refresh, until the user replaces them.
import type { Entry, Store } from '@git-credential-multi/core';
import {
  attemptOf,
  displayKey,
  entryName,
  hasSecret,
  isStandIn,
  liveEntries,
  parseKey,
  portOf,
  renewsItself,
  savedAt,
} from '@git-credential-multi/core/internal/entries';
import { withStoreFlags } from '@git-credential-multi/core/internal/kit';
import { lookUp } from '@git-credential-multi/core/internal/request';
import { commandOn, type OpenStore } from '../stores/open-store';
import { forgetRejections, type Rejection, rejectionsIn } from '../stores/rejections';
import { relativeTime } from '../system/format';
import type { Diagnosis } from '../system/ui';

/** Whether an entry replaces a rejected login. If that login had no username, any newer one for its host does. */
function replaces([key, entry]: [string, Entry], { name, time, isErased }: Rejection): boolean {
  if (!hasSecret(entry) && !renewsItself(entry)) return false;
  if (isErased && entryName(key) === name) return true;
  const [old, held] = [parseKey(name), parseKey(entryName(key))];
  const { protocol = held.protocol } = old;
  const isSameServer =
    (held.protocol ?? protocol) === protocol && portOf(old, protocol) === portOf(held, protocol);
  const isSameUser =
    old.username === undefined ||
    isStandIn(old.username) ||
    [held.username, entry.username].includes(old.username);
  return isSameServer && isSameUser && (savedAt(entry) ?? 0) > time;
}

/** `stores` lists every store that git asks, since the new secret may be in another store than the rejected one. */
export async function rejectedFindings(
  store: OpenStore,
  stores: readonly Store[],
  now: number,
): Promise<Diagnosis[]> {
  const findings: Diagnosis[] = [];
  for (const rejection of rejectionsIn(store)) {
    const { name, time, fix, file } = rejection;
    const held: [string, Entry][] = [];
    // A store that does not open is reported by another check.
    for (const one of stores)
      held.push(
        ...liveEntries(await lookUp(one, parseKey(name), () => false).catch(() => new Map<string, Entry>())),
      );
    if (held.some((pair) => replaces(pair, rejection))) forgetRejections(store, [name]);
    else
      findings.push({
        level: 'warning',
        reason: 'login-rejected',
        message: `the server turned down ${name} ${relativeTime(time, now)}, and it has not been replaced`,
        fixes: [fix, { say: 'to stop this warning, run', run: ['rm', file] }],
      });
  }
  return findings.map((finding) => withStoreFlags(finding, store.flags));
}

/** Reports each sign-in whose refresh was refused. `entries` are the store's entries, without the erased ones. */
export function refusedFindings(store: OpenStore, entries: readonly [string, Entry][]): Diagnosis[] {
  return entries.flatMap(([key, entry]): Diagnosis[] => {
    const attempt = attemptOf(entry);
    if (attempt?.state !== 'refused') return [];
    const message = `${displayKey(key)} was not refreshed: ${attempt.detail}`;
    const fixes = [{ run: commandOn(store, 'login', entryName(key)) }];
    return [{ level: 'warning', reason: 'refresh-refused', message, fixes }];
  });
}

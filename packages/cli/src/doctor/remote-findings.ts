// What git gets for each URL of a remote. A push can go to another URL than a fetch, and need another account.
import {
  displayKey,
  entryName,
  hasSecret,
  type Purpose,
  secretSource,
} from '@git-credential-multi/core/internal/entries';
import { type Problem, withStoreFlags } from '@git-credential-multi/core/internal/kit';
import { accountNotices } from '@git-credential-multi/core/internal/request';
import { isOurs } from '../git/helper-lines';
import { asksHelpers, defaultRemote, fetchUrl, pushRemotes, type Remote, remoteAt } from '../git/remote';
import type { ServerAccess } from '../stores/accounts-at';
import type { App } from '../stores/app';
import { chainAround, chooseStore, type ChosenStore } from '../stores/chain';
import type { StoreSpec } from '../stores/spec';
import type { Diagnosis } from '../system/ui';
import { accountInWords, type AccountReport, accountReport } from './account-report';
import { lookUpRemote } from './look-up';

/** One push URL in `multi which --json`. */
export interface PushReport {
  readonly url: string;
  /** The entry that has the secret. */
  readonly key: string | null;
  readonly account: AccountReport | null;
}

async function pushReport(app: App, chosen: ChosenStore, remote: Remote): Promise<PushReport> {
  const lookup = await lookUpRemote(app, chainAround(app, chosen, remote.url), remote, 'push');
  const answer = hasSecret(lookup.fields) ? lookup.found?.answer : undefined;
  return {
    url: displayKey(remote.url),
    key: answer ? displayKey(secretSource(answer).key) : null,
    account: accountReport(lookup),
  };
}

/** `given` is a URL or a remote's name. */
export async function pushReports(app: App, chosen: ChosenStore, given?: string): Promise<PushReport[]> {
  const reports: PushReport[] = [];
  for (const remote of pushRemotes(app.git, given)) reports.push(await pushReport(app, chosen, remote));
  return reports;
}

function noLoginForPush({ url }: Remote): Problem & { reason: string } {
  return {
    reason: 'no-push-login',
    message: `git pushes to ${displayKey(url)}, and has no login for that URL`,
    fixes: [{ say: 'to sign in there, run', run: ['multi', 'login', entryName(url)], onStore: true }],
  };
}

export async function pushesWithoutLogin(app: App, chosen: ChosenStore, given?: string): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const remote of pushRemotes(app.git, given))
    if ((await pushReport(app, chosen, remote)).key === null) problems.push(noLoginForPush(remote));
  return problems;
}

/** Says which account a fetch and a push use in the current repository, for `multi doctor`. */
export async function remoteFindings(
  app: App,
  named: StoreSpec | undefined,
  server: ServerAccess,
): Promise<Diagnosis[]> {
  const name = defaultRemote(app.git);
  if (name === undefined) return [];
  const fetched = [fetchUrl(app.git, name)].filter(asksHelpers).map((url) => remoteAt(app.git, url));
  const findings: Diagnosis[] = [];
  for (const remote of fetched) findings.push(...(await urlFindings(app, named, remote, 'fetch', server)));
  for (const remote of pushRemotes(app.git, undefined))
    findings.push(...(await urlFindings(app, named, remote, 'push', server)));
  return findings;
}

async function urlFindings(
  app: App,
  named: StoreSpec | undefined,
  remote: Remote,
  purpose: Purpose,
  server: ServerAccess,
): Promise<Diagnosis[]> {
  const chosen = chooseStore(app, named, remote.url);
  const lookup = await lookUpRemote(app, chainAround(app, chosen, remote.url), remote, purpose, server);
  // A store that does not open is reported by another check.
  if (lookup.trail.some(({ error }) => error)) return [];
  const warning = (problem: Problem): Diagnosis => ({
    reason: 'account',
    ...withStoreFlags(problem, chosen.store.flags),
    level: 'warning',
  });
  const account = hasSecret(lookup.fields) && accountReport(lookup);
  // Only a push without a login gets a warning, since a fetch from a public repository needs none. Nor is there a
  // warning if git asks another program's helper, which may have the login.
  if (!account)
    return purpose === 'push' && app.git.helpersFor(remote.url).every(isOurs)
      ? [warning(noLoginForPush(remote))]
      : [];

  const { contest } = lookup.found?.decision ?? {};
  const troubles = (contest ? accountNotices(contest) : []).filter(
    ({ reason }) => reason !== 'account-chosen',
  );
  const action = purpose === 'push' ? 'a push to' : 'a fetch from';
  const message = `${action} ${displayKey(remote.url)} uses ${accountInWords(account)}`;
  return [{ level: 'ok', reason: 'account', message }, ...troubles.map(warning)];
}

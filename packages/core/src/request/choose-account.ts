// Chooses among a host's accounts. It finds the repository, and asks the server where the store cannot decide.
import {
  type Access,
  accessIn,
  accountId,
  bestPlace,
  holdsToken,
  isClearCut,
  isSettled,
} from '../entries/access';
import {
  type Choice,
  needsRepository,
  type Purpose,
  type Repository,
  type Scope,
  shortlist,
  type Shortlist,
} from '../entries/accounts';
import { type Answer, answer, secretSource } from '../entries/answer';
import { hasSecret } from '../entries/entry';
import { type Address, pathOf } from '../entries/key';
import { APP_USER, canRefresh, isApp } from '../entries/sign-in';
import { problemOf } from '../kit/errors';
import type { Entries } from '../store/backend';
import type { Link, Query } from './query';
import { type AskServer, probeName, repositoriesOf, urlOf } from './repositories';

/** A server may ban an address after many failures, and a host can have a deploy token for each repository. */
const MAX_PROBED = 6;

/** The accounts that are tested against the server for one repository. */
export interface Contest {
  readonly url: Address;
  readonly purpose: Purpose;
  readonly accounts: readonly Scope[];
  /** Each account's access. It is missing if the server has not been asked yet. */
  readonly access?: readonly Access[];
  /** The server will be asked again next time, unless git succeeds with this answer. */
  readonly isOnTrial?: boolean;
  /** The server's answers were not clear-cut, and the user has not been told yet. */
  readonly isNews?: boolean;
}

export interface Decision extends Choice {
  readonly contest?: Contest;
  /** Git may get a different account, because this caller could not run git or ask the server. */
  readonly isProvisional?: boolean;
}

type Holder = Pick<Link, 'role' | 'refresh'>;

/** If the request could be about several repositories, their choice counts only if they all lead to the same answer. */
export async function chooseAccount(query: Query, entries: Entries, holder: Holder): Promise<Decision> {
  const { want, accounts: ports } = query;
  const repositories = ports ? await repositoriesOf(want, needsRepository(want, entries), ports) : [];
  const decisions = await Promise.all((repositories ?? []).map((one) => decide(query, one, entries, holder)));
  const outcomes = decisions.map((one) => {
    const found = answerIn(one, query);
    const source = found && secretSource(found);
    // An app's token is for one repository.
    return source && isApp(source.entry)
      ? `${source.key} ${pathOf(one.want)}`
      : (source?.key ?? one.username);
  });
  const agreed = new Set(outcomes).size === 1 ? decisions[0] : undefined;
  return {
    ...(agreed ?? shortlist(want, undefined, entries).choice),
    isProvisional: !repositories || decisions.some((one) => one.isProvisional),
  };
}

export function answerIn({ want, entries }: Scope, { request, now }: Query): Answer | undefined {
  return answer(want, request, entries, now);
}

async function decide(
  query: Query,
  repository: Repository,
  entries: Entries,
  holder: Holder,
): Promise<Decision> {
  const { want, accounts: { probes, askServer } = {} } = query;
  const listed = shortlist(want, repository, entries);
  const { choice, accounts } = listed;
  const url = urlOf(want, repository);
  if (!accounts.length || !url.path) return choice;

  const { purpose } = repository;
  const contest = { url, purpose, accounts };
  const remembered = probes?.read(probeName(url));
  const known = remembered && accessIn(remembered, accounts);
  if (known && isSettled(known, purpose, remembered.workedFor)) return byAccess(listed, contest, known);
  if (!askServer) return { ...choice, contest, isProvisional: true };

  const tokens = accounts.filter((account) => hasToken(account, query)).slice(0, MAX_PROBED);
  const access = await Promise.all(
    accounts.map(async (account, place) => {
      if (tokens.includes(account)) return probe(account, contest, query, holder, askServer);
      // An account without a secret is ruled out, except the first one, because git would prompt for that account's
      // secret.
      return place === 0 || answerIn(account, query) ? 'unknown' : 'none';
    }),
  );
  // A --read-only line ignores git's `store`, so it never learns of a success. With no token to test, asking again
  // would not help, so the choice counts as final.
  const workedFor = holder.role === 'read-only' && !tokens.length ? 'push' : undefined;
  const ids = accounts.map((account, place) => [accountId(account), access[place] ?? 'unknown'] as const);
  probes?.write(probeName(url), { access: Object.fromEntries(ids), workedFor });

  const isOnTrial = !isSettled(access, purpose, workedFor);
  const wasTold = !!known && isSettled(known, 'fetch', remembered.workedFor);
  const isDoubtful = !isClearCut(access, purpose) || access.includes('rejected');
  return byAccess(listed, { ...contest, isOnTrial, isNews: isDoubtful && (isOnTrial || !wasTold) }, access);
}

function hasToken(account: Scope, query: Query): boolean {
  const found = answerIn(account, query);
  return !!found && holdsToken(secretSource(found).entry);
}

async function probe(
  account: Scope,
  { url, purpose }: Contest,
  query: Query,
  { role, refresh }: Holder,
  askServer: AskServer,
): Promise<Access> {
  let found = answerIn(account, query);
  const source = found && secretSource(found);
  if (source && isApp(source.entry)) {
    const access = query.mint?.(source.entry, account.want).then(
      (token) => askServer(url, purpose, { username: APP_USER, ...token }, source.entry),
      (error: unknown): Access => (problemOf(error).reason === 'app-not-installed' ? 'none' : 'unknown'),
    );
    return access ?? 'unknown';
  }
  // Refresh an expired token first. The server would reject it even if the account has access.
  if (source && !hasSecret(found?.fields ?? {}) && canRefresh(source.entry) && role === 'own') {
    const fresh = (await refresh?.(source.key, source.entry)) ?? source.entry;
    const entries = new Map(account.entries).set(source.key, fresh);
    found = answerIn({ ...account, entries }, { ...query, now: Date.now() });
    if (canRefresh(fresh) && !hasSecret(found?.fields ?? {})) return 'unknown';
  }
  if (!found || !hasSecret(found.fields)) return 'rejected';
  return askServer(url, purpose, found.fields, secretSource(found).entry);
}

function byAccess({ choice, accounts }: Shortlist, asked: Contest, access: readonly Access[]): Decision {
  const contest = { ...asked, access };
  const place = bestPlace(access, contest.purpose);
  const account = accounts[place];
  return account && (place > 0 || isClearCut(access, contest.purpose))
    ? { ...account, ground: 'server', username: account.want.username, contest }
    : { ...choice, contest };
}

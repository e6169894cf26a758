// Asks a server what one account may do in one repository, with the request that git itself would start with.
import type { Entry } from '@git-credential-multi/core';
import {
  type Access,
  type Address,
  formatKey,
  type Purpose,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { type ForgeName, FORGES } from './forges';
import { basicAuth, type Reply, send } from './http';
import { askForRefs, repositoryUrl } from './site';

/** The deadline is short because git is waiting. The requests for all accounts are sent in parallel. */
const DEADLINE_SECONDS = 3;

type Verdict = 'yes' | 'no' | 'rejected' | 'unknown';

/**
 * What a reply to git's first request means. A 200 counts only with git's own content type, because a captive portal or
 * a proxy may answer 200 with a web page. A server without the smart protocol sends plain text.
 */
export function verdictOf({ status, headers }: Reply): Verdict {
  if (status === 401) return 'rejected';
  if (status === 403 || status === 404) return 'no';
  const isRefs = /^(application\/x-git-|text\/plain)/.test(headers['content-type'] ?? '');
  return status === 200 && isRefs ? 'yes' : 'unknown';
}

/** Implements `AskServer`. Any failure of the server or the network gives `unknown`. */
export async function askServer(
  address: Address,
  purpose: Purpose,
  { authtype, credential, username = '', password = '' }: Entry,
  source: Entry,
): Promise<Access> {
  if (!URL.canParse(formatKey(siteOf(address)))) return 'unknown';
  const url = repositoryUrl(address);
  const authorization =
    credential === undefined ? basicAuth(username, password) : `${authtype} ${credential}`;
  const ask = (service: 'upload' | 'receive'): Promise<Verdict> =>
    askForRefs(url, service, authorization, DEADLINE_SECONDS).then(verdictOf, () => 'unknown');
  const isPush = purpose !== 'fetch';
  const [read, write, mayPush] = await Promise.all([
    ask('upload'),
    isPush ? ask('receive') : 'unknown',
    isPush ? askForge(url, source, authorization) : undefined,
  ]);

  if (write === 'yes' && mayPush !== false) return 'write';
  if (read !== 'yes') return read === 'no' ? 'none' : read;
  if (!isPush) return 'read';
  // Anyone may read a public repository, so only the request for a push shows that a token no longer works.
  return write === 'unknown' ? 'unknown' : write === 'rejected' ? 'rejected' : 'read-only';
}

/** Asks the forge's API whether the account may push. Some forges refuse a push only after its first request. */
async function askForge(url: URL, source: Entry, authorization: string): Promise<boolean | undefined> {
  const { pushCheck } = FORGES[source.$forge as ForgeName] ?? {};
  if (!pushCheck) return undefined;
  const sending = { repository: url, headers: { authorization }, likeGit: true, seconds: DEADLINE_SECONDS };
  const reply = await send(url.origin + pushCheck.path(url), sending).catch(() => undefined);
  return reply?.status === 200 ? pushCheck.allows(reply) : undefined;
}

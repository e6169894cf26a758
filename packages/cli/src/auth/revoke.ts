import type { Entry } from '@git-credential-multi/core';
import { isDue, isSignIn } from '@git-credential-multi/core/internal/entries';
import { ProblemError } from '@git-credential-multi/core/internal/kit';
import { repositoryFor } from '../git/repository';
import { type ForgeName, FORGES } from './forges';
import { basicAuth, send } from './http';
import { clientOf, revokeToken } from './oauth';
import { refresh } from './refresh';
import type { Target } from './target';

/** Revokes a sign-in at its server. Returns false if the server offers no way to do that. */
export async function revoke(target: Target, key: string, entry: Entry, url: string): Promise<boolean> {
  const repository = repositoryFor(key, url);
  const { $revokeEndpoint: endpoint, $client, $clientSecret = '', $forge } = entry;
  if (!isSignIn(entry) || endpoint === undefined) return false;
  if ($client === undefined) {
    // A 401 counts as success, because it means that the token is already invalid.
    await remove(endpoint, repository, { authorization: `Bearer ${entry.password}` }, 401);
  } else if (FORGES[$forge as ForgeName]?.revokesByAccessToken && entry.$issuer === undefined) {
    const live = isDue(entry, Date.now()) ? await refresh(target, key, entry, url) : entry;
    if (live && isDue(live, Date.now()))
      throw new ProblemError('unreachable', 'revoking needs a fresh token, and the refresh failed');
    const body = JSON.stringify({ access_token: live?.password ?? '' });
    await remove(endpoint, repository, { authorization: basicAuth($client, $clientSecret) }, 404, body);
  } else {
    // Both tokens are revoked, because revoking the refresh token may leave the access token valid.
    for (const token of [entry.$refreshToken, entry.password])
      if (token) await revokeToken(clientOf(entry, repository), token);
  }
  return true;
}

async function remove(
  url: string,
  repository: URL,
  headers: Record<string, string>,
  ifEnded: number,
  body?: string,
): Promise<void> {
  const { status } = await send(url, {
    repository,
    method: 'DELETE',
    headers: { ...headers, 'content-type': 'application/json' },
    body,
  });
  if (status >= 300 && status !== ifEnded)
    throw new ProblemError('denied', `${new URL(url).host} answered with status ${status}`);
}

// Asks a server what it makes of a token.
import { ProblemError } from '@git-credential-multi/core/internal/kit';
import { FORGES, type Site, type TokenInfo } from './forges';
import { basicAuth, type Reply, send } from './http';
import { askForRefs, segmentsIn } from './site';

function turnedDown({ url }: Site, why = 'turned it down'): ProblemError {
  return new ProblemError('denied', `the token was not saved, since ${url.host} ${why}`, {
    fixes: ['check that it is whole and has not expired'],
  });
}

/** Gives nothing where the forge's API does not say. */
export async function askForge(
  site: Site,
  token: string,
  way: 'token' | 'oauth',
): Promise<TokenInfo | undefined> {
  const statuses: number[] = [];
  const info = await FORGES[site.forge]?.inspect?.(
    site,
    async (url) => {
      const reply = await send(url, { headers: { authorization: `Bearer ${token}` }, likeGit: true });
      statuses.push(reply.status);
      return reply.status === 200 ? reply : undefined;
    },
    way,
  );
  if (!info && statuses.includes(401)) throw turnedDown(site);
  return info;
}

/** Whether the repository at the site's URL took the token. It may be none, or be open to all. */
export async function askRepository(site: Site, username: string, token: string): Promise<boolean> {
  if (!segmentsIn(site.url).length) return false;
  const listsRefs = ({ status, headers }: Reply): boolean =>
    status === 200 && /^application\/x-git-/.test(headers['content-type'] ?? '');
  for (const service of ['upload', 'receive'] as const) {
    const visitor = await askForRefs(site.url, service);
    if (listsRefs(visitor)) continue;
    if (visitor.status !== 401) return false;
    const offered = visitor.headers['www-authenticate'] ?? '';
    const bearer = /\bbearer\b/i.test(offered) && !/\bbasic\b/i.test(offered);
    const reply = await askForRefs(
      site.url,
      service,
      bearer ? `Bearer ${token}` : basicAuth(username, token),
    );
    if (reply.status === 401) throw turnedDown(site);
    return listsRefs(reply);
  }
  return false;
}

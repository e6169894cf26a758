// Mints (makes) a GitHub App's token for one repository, and reuses the token until shortly before it expires.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Entry } from '@git-credential-multi/core';
import { type Address, APP_USER, pathOf, segmentsOf } from '@git-credential-multi/core/internal/entries';
import { errorOf, problemOf } from '@git-credential-multi/core/internal/kit';
import { GitHubApp } from './github-app';
import { basicAuth } from './http';
import { type Minted, MintedToken } from './minted-tokens';
import { askForRefs, repositoryUrl } from './site';

export { forgetMinted } from './minted-tokens';

const MARGIN_MS = 5 * 60_000;
/** GitHub may reject a new token for up to five seconds, until all its servers know the token. */
const SPREADING_MS = 5_000;

function isFresh({ issued, expires }: Minted, now = Date.now()): boolean {
  return issued <= now && expires - now > Math.min(MARGIN_MS, (expires - issued) / 2);
}

/** Implements `Mint`. */
export async function mint({ $appId = '', $appKey = '', $appOwner }: Entry, want: Address): Promise<Entry> {
  const start = Date.now();
  const url = repositoryUrl({ ...want, path: pathOf(want) });
  const [owner = $appOwner, segment] = segmentsOf(pathOf(want));
  // A wiki has no token of its own. It uses the token of its repository.
  const name = segment?.replace(/(\.wiki)?(\.git)?$/, '');
  const cache = new MintedToken($appKey, [$appId, url.origin, owner, name].join(' ').toLowerCase());

  const reusable = (): Minted | undefined => {
    const { current } = cache;
    return current && isFresh(current) ? current : undefined;
  };
  const renew = async (): Promise<Minted> => {
    // If another process failed while this one waited for the lock, report that failure. Otherwise each waiting process
    // would in turn wait for a server that hangs.
    const failure = cache.failureSince(start);
    if (failure) throw errorOf(failure);
    try {
      const minted = { issued: Date.now(), ...(await new GitHubApp(url, $appId, $appKey).mint(owner, name)) };
      if (name) await untilAccepted(url, minted.token);
      cache.save(minted);
      return minted;
    } catch (error) {
      cache.saveFailure(problemOf(error));
      throw error;
    }
  };
  const { token, expires } =
    reusable() ??
    (await cache
      .alone(async () => reusable() ?? renew())
      .catch((error: unknown) => {
        const old = cache.current;
        if (old && old.expires > Date.now()) return old;
        throw error;
      }));
  return { password: token, password_expiry_utc: String(Math.floor(expires / 1000)), ephemeral: '1' };
}

/** Waits until the server accepts a new token, because git gives up at the first 401. */
async function untilAccepted(url: URL, token: string): Promise<void> {
  for (const end = Date.now() + SPREADING_MS; Date.now() < end; await sleep(500)) {
    const reply = await askForRefs(url, 'upload', basicAuth(APP_USER, token), 3).catch(() => undefined);
    if (reply?.status !== 401) return;
  }
}

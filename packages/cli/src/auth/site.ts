// Which forge stands behind a URL, and in which folder. Nothing here sends a secret.
import { InputError } from '@git-credential-multi/core/internal/kit';
import { FORGE_NAMES, type ForgeName, FORGES, type Site } from './forges';
import { type Reply, send } from './http';
import { namedForge, type Settings } from './settings';

const MAX_FOLDER_DEPTH = 2;

export function segmentsIn(url: URL): string[] {
  return url.pathname.split('/').filter(Boolean);
}

/** The host, and the first folders of the path, where a forge or an issuer may be installed. */
export function basesOf(url: URL): string[] {
  const folders = segmentsIn(url).filter((name) => !name.endsWith('.git'));
  return Array.from({ length: Math.min(folders.length, MAX_FOLDER_DEPTH) + 1 }, (_, depth) =>
    [url.origin, ...folders.slice(0, depth)].join('/'),
  );
}

/** Git's first request for a repository, as `git ls-remote` or a push makes it. The list of refs can be long. */
export function askForRefs(
  url: URL,
  service: 'upload' | 'receive',
  authorization?: string,
  seconds?: number,
): Promise<Reply> {
  return send(`${url.href.replace(/\/$/, '')}/info/refs?service=git-${service}-pack`, {
    headers: { accept: '*/*', 'git-protocol': 'version=2', ...(authorization && { authorization }) },
    likeGit: true,
    headersOnly: true,
    seconds,
  });
}

export async function findSite(
  url: URL,
  settings: Settings,
  { challenges, unchecked }: { challenges?: readonly string[]; unchecked?: boolean },
): Promise<Site> {
  const given = baseIn(settings, url);
  const hosted = FORGE_NAMES.find((name) => url.protocol === 'https:' && FORGES[name]?.hosts.test(url.host));
  const named = namedForge(settings);
  // A preset with endpoints on the service's own hosts is for those alone. Its servers for rent are other products.
  const forge =
    named && (named === hosted || FORGES[named]?.signs || named === 'generic')
      ? named
      : (hosted ?? (named && 'generic'));
  if (forge && (forge === hosted || forge === 'generic' || given)) {
    const base = given ?? FORGES[forge]?.baseOf?.(url) ?? url.origin;
    return {
      forge,
      base,
      url,
      challenges: challenges ?? (FORGES[forge]?.needsChallenges ? await challengesOf(url, settings) : []),
    };
  }

  const realms = challenges?.flatMap((header) => /realm="([^"]*)"/.exec(header)?.[1] ?? []);
  const byRealm = FORGE_NAMES.find((name) => realms?.some((realm) => FORGES[name]?.signs?.realm.test(realm)));
  if (!forge && challenges?.length && !byRealm) return { forge: 'generic', base: url.origin, url };
  const found = await probe(given ? [given] : basesOf(url), forge).catch((error: unknown) => {
    if (!unchecked) throw error;
  });
  const known = forge ?? found?.forge ?? byRealm ?? 'generic';
  // A repository's path ends with its owner and its name.
  const segments = segmentsIn(url);
  const guess = [url.origin, ...(segments.length > 1 ? segments.slice(0, -2) : segments)].join('/');
  return { forge: known, base: given ?? found?.base ?? (known === 'generic' ? url.origin : guess), url };
}

function baseIn({ forgeUrl }: Settings, url: URL): string | undefined {
  if (forgeUrl === undefined) return undefined;
  const base = URL.canParse(forgeUrl, url.origin) ? new URL(forgeUrl, url.origin) : undefined;
  if (base?.origin !== url.origin) throw new InputError(`the forge's URL must be a folder on ${url.origin}`);
  return base.origin + base.pathname.replace(/\/+$/, '');
}

/** Only OAuth needs the tenant that these name. */
async function challengesOf(url: URL, { clientId }: Settings): Promise<string[]> {
  const reply = clientId ? await askForRefs(url, 'upload').catch(() => undefined) : undefined;
  return [reply?.headers['www-authenticate'] ?? ''];
}

/** The shortest base wins: under it, a folder may be any user's. It throws if the server answered nothing at all. */
async function probe(
  bases: readonly string[],
  only?: ForgeName,
): Promise<Pick<Site, 'forge' | 'base'> | undefined> {
  const tries = bases.flatMap((base) =>
    Object.entries(FORGES).flatMap(([name, { signs }]) => {
      const forge = name as ForgeName;
      if (!signs || (only && forge !== only)) return [];
      return send(`${base}/${signs.path}`, { likeGit: true }).then(
        (reply) => ({ forge, base, fits: signs.test(reply), failure: undefined }),
        (failure: Error) => ({ forge, base, fits: false, failure }),
      );
    }),
  );
  for (const attempt of tries) if ((await attempt).fits) return attempt;
  const failures = (await Promise.all(tries)).map(({ failure }) => failure);
  if (failures[0] && failures.every(Boolean)) throw failures[0];
  return undefined;
}

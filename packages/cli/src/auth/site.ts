// Finds out which forge a server runs, and in which folder. Finding that out sends no secret to the server.
import { type Address, formatKey, siteOf } from '@git-credential-multi/core/internal/entries';
import { InputError, percentEncode } from '@git-credential-multi/core/internal/kit';
import { credentialKey } from '../git/config';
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

/** The path is encoded whole, so that nothing in it can change the origin. */
export function repositoryUrl(address: Address): URL {
  const url = new URL(formatKey(siteOf(address)));
  url.pathname = percentEncode(address.path ?? '', /[^\w.~/-]+/gu);
  return url;
}

/** Sends the first request of a fetch or a push. Only the headers are read, since the list of refs can be long. */
export function askForRefs(
  url: URL,
  service: 'upload' | 'receive',
  authorization?: string,
  seconds?: number,
): Promise<Reply> {
  return send(`${url.href.replace(/\/$/, '')}/info/refs?service=git-${service}-pack`, {
    repository: url,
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
  // The presets of Bitbucket and Azure DevOps have fixed endpoints, so they apply only to the hosted services. Their
  // self-hosted editions are different products, and count as generic.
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
      challenges: challenges ?? (FORGES[forge]?.needsChallenges && !unchecked ? await challengesOf(url) : []),
    };
  }

  const realms = challenges?.flatMap((header) => /realm="([^"]*)"/.exec(header)?.[1] ?? []);
  const byRealm = FORGE_NAMES.find((name) => realms?.some((realm) => FORGES[name]?.signs?.realm.test(realm)));
  if (!forge && challenges?.length && !byRealm) return { forge: 'generic', base: url.origin, url };
  const found = await probe(url, given ? [given] : basesOf(url), forge).catch((error: unknown) => {
    if (!unchecked) throw error;
  });
  const fit = found?.find(({ fits }) => fits);
  const known = forge ?? fit?.forge ?? byRealm ?? 'generic';
  // A repository's path ends with its owner and its name.
  const segments = segmentsIn(url);
  const guess = [url.origin, ...(segments.length > 1 ? segments.slice(0, -2) : segments)].join('/');
  const base = given ?? fit?.base ?? (known === 'generic' ? url.origin : guess);
  const isMissing =
    !fit && found?.some((one) => one.forge === known && one.base === base && one.status === 404);
  return { forge: known, base, url, isMissing };
}

/** Throws if the forge is not at `base`. Call it before sending the user to one of the forge's pages. */
export function assertFound({ forge, base, url, isMissing }: Site): void {
  if (!isMissing) return;
  const run = ['git', 'config', '--global', credentialKey('forgeUrl', url.origin), `${url.origin}/FOLDER`];
  throw new InputError(`no ${FORGES[forge]?.title} was found at ${base}`, {
    reason: 'forge-not-found',
    fixes: [{ say: 'if it is installed in a subfolder, run', run }],
  });
}

function baseIn({ forgeUrl }: Settings, url: URL): string | undefined {
  if (forgeUrl === undefined) return undefined;
  const base = URL.canParse(forgeUrl, url.origin) ? new URL(forgeUrl, url.origin) : undefined;
  if (base?.origin !== url.origin)
    throw new InputError(`the forge's URL must be a folder on ${url.origin}`, {
      fixes: ["correct --forge-url, or forgeUrl in git's config"],
    });
  return base.origin + base.pathname.replace(/\/+$/, '');
}

/** Gets the server's WWW-Authenticate headers. At Azure DevOps they name the tenant, which OAuth and az need. */
async function challengesOf(url: URL): Promise<string[]> {
  const reply = await askForRefs(url, 'upload').catch(() => undefined);
  return [reply?.headers['www-authenticate'] ?? ''];
}

/** The result of looking for one forge under one base URL. */
interface Sighting extends Pick<Site, 'forge' | 'base'> {
  readonly fits: boolean;
  readonly status?: number;
  readonly failure?: Error;
}

/**
 * Looks for each forge under each base URL. Returns the first match, or all the misses if there is none. The shortest
 * base wins, because any user of that forge may control a folder below it. Throws if no request got an answer.
 */
async function probe(repository: URL, bases: readonly string[], only?: ForgeName): Promise<Sighting[]> {
  const tries = bases.flatMap((base) =>
    Object.entries(FORGES).flatMap(([name, { signs }]): Promise<Sighting> | [] => {
      const forge = name as ForgeName;
      if (!signs || (only && forge !== only)) return [];
      return send(`${base}/${signs.path}`, { repository, likeGit: true }).then(
        (reply) => ({ forge, base, fits: signs.test(reply), status: reply.status }),
        (failure: Error) => ({ forge, base, fits: false, failure }),
      );
    }),
  );
  for (const attempt of tries) if ((await attempt).fits) return [await attempt];
  const misses = await Promise.all(tries);
  if (misses[0]?.failure && misses.every(({ failure }) => failure)) throw misses[0].failure;
  return misses;
}

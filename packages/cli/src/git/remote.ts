// What a person means by a URL, a host or a remote's name.
import {
  type Address,
  addressOf,
  holdsPassword,
  parseAddress,
  sampleUrl,
} from '@git-credential-multi/core/internal/entries';
import { InputError } from '@git-credential-multi/core/internal/kit';
import type { GitConfig, UrlConfig } from './config';
import { tryGit } from './run-git';

export interface Remote {
  /** What git connects to. */
  readonly url: string;
  readonly isRewritten: boolean;
  /** What git sends to a helper for it. */
  readonly request: UrlConfig['request'];
  readonly want: Address;
}

function valuesOf(git: GitConfig, section: string, subsection: string | undefined, name: string): string[] {
  return git.settings
    .filter((one) => one.section === section && one.url === subsection && one.name === name)
    .map(({ value }) => value);
}

export function remoteNames(git: GitConfig): string[] {
  const urls = git.settings.filter(({ section, name }) => section === 'remote' && name === 'url');
  return [...new Set(urls.flatMap(({ url }) => url ?? []))];
}

function branchSetting(git: GitConfig, name: string): string | undefined {
  const branch = tryGit(['symbolic-ref', '--quiet', '--short', 'HEAD'])?.stdout.trim();
  return valuesOf(git, 'branch', branch, name).at(-1);
}

/** The name of the remote that git would fetch from. `preferred` comes after the branch's own. */
export function defaultRemote(git: GitConfig, preferred?: string): string | undefined {
  const names = remoteNames(git);
  return [branchSetting(git, 'remote'), preferred, 'origin', names.length === 1 ? names[0] : undefined].find(
    (one) => one !== undefined && names.includes(one),
  );
}

/** The remote that was given, or else the one that git would fetch from. */
export function namedRemote(git: GitConfig, given: string | undefined): string {
  const name = given ?? defaultRemote(git);
  if (name !== undefined) return name;
  const names = remoteNames(git);
  throw names.length
    ? new InputError(`name a URL, or one of the remotes ${names.join(', ')}`, { reason: 'usage' })
    : new InputError('there is no remote here', { reason: 'usage', fixes: ['name a URL'] });
}

/** Text that names no remote is a URL already. */
export function writtenUrls(git: GitConfig, remote: string): string[] {
  const urls = valuesOf(git, 'remote', remote, 'url');
  return urls.length ? urls : [remote];
}

/** The longest `url.BASE.insteadOf`, or `pushInsteadOf`, that starts a URL wins. */
function replacedBase(git: GitConfig, url: string, setting: string): string | undefined {
  const [best] = git.settings
    .filter(({ section, name, value }) => section === 'url' && name === setting && url.startsWith(value))
    .sort((a, b) => b.value.length - a.value.length);
  return best?.url === undefined ? undefined : best.url + url.slice(best.value.length);
}

/** The URL that git connects to for a remote's URL. */
export function rewrittenUrl(git: GitConfig, url: string): string {
  return replacedBase(git, url, 'insteadof') ?? url;
}

export function fetchUrl(git: GitConfig, remote: string): string {
  return rewrittenUrl(git, writtenUrls(git, remote)[0] ?? remote);
}

/** A push goes to each `pushurl`. Without one, it goes where `pushInsteadOf` says, and else to each `url`. */
export function pushUrls(git: GitConfig, remote: string): string[] {
  const own = valuesOf(git, 'remote', remote, 'pushurl');
  const written = own.length ? own : writtenUrls(git, remote);
  const replaced = own.length ? [] : written.flatMap((url) => replacedBase(git, url, 'pushinsteadof') ?? []);
  return replaced.length ? replaced : written.map((url) => rewrittenUrl(git, url));
}

/** What git would ask its helpers about a URL that it connects to. */
export function remoteAt(git: GitConfig, text: string, username?: string): Remote {
  if (holdsPassword(text))
    throw new InputError('the URL holds a password, so git uses that and asks no helper');
  const address = parseAddress(text);
  const url = sampleUrl({ ...address, username: username ?? address.username });
  const { request } = git.forUrl(url);
  const want = addressOf(request);
  if (!want) throw new InputError('the URL names no host');
  return { url, isRewritten: false, request, want };
}

/** Whether git asks its helpers before it connects there. */
export function asksHelpers(url: string): boolean {
  return /^https?:\/\//i.test(url) && !holdsPassword(url);
}

/**
 * Reads a URL or a remote's name. With neither, it takes the current repository's remote. One that fetches without a
 * helper, as over SSH, may still need one for its pushes.
 */
export function resolveRemote(git: GitConfig, given: string | undefined, username?: string): Remote {
  const remote = namedRemote(git, given);
  const url = fetchUrl(git, remote);
  const pushed = asksHelpers(url) ? undefined : pushUrls(git, remote).find(asksHelpers);
  if (pushed !== undefined) return remoteAt(git, pushed, username);
  return { ...remoteAt(git, url, username), isRewritten: url !== writtenUrls(git, remote)[0] };
}

/** Where a push to that remote goes, or else a plain `git push`, as far as git asks a helper for it. */
export function pushRemotes(git: GitConfig, given: string | undefined): Remote[] {
  const remote =
    given ??
    branchSetting(git, 'pushremote') ??
    valuesOf(git, 'remote', undefined, 'pushdefault').at(-1) ??
    namedRemote(git, given);
  return [...new Set(pushUrls(git, remote))].filter(asksHelpers).map((url) => remoteAt(git, url));
}

/**
 * The current repository's remote with that URL, and its `remote.NAME.proxy`. A URL without a path stands for any
 * remote on its server.
 */
export function remoteLeadingTo(git: GitConfig, wanted: URL): { url: string; proxy?: string } | undefined {
  const trimmed = ({ pathname }: URL): string => pathname.replace(/(\.git)?\/*$/, '');
  const fits = (text: string): boolean => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    return url?.origin === wanted.origin && ['', trimmed(url)].includes(trimmed(wanted));
  };
  for (const name of remoteNames(git)) {
    const url = [fetchUrl(git, name), ...pushUrls(git, name)].find(fits);
    if (url !== undefined) return { url, proxy: valuesOf(git, 'remote', name, 'proxy').at(-1) };
  }
  return undefined;
}

// What a loan covers: the repositories and organisations that the user has named.
import {
  type Address,
  formatKey,
  parseAddress,
  segmentsOf,
  siteOf,
} from '@git-credential-multi/core/internal/entries';
import { InputError, percentEncode } from '@git-credential-multi/core/internal/kit';
import type { GitConfig } from '../../git/config';
import {
  asksHelpers,
  namedRemote,
  remoteAt,
  resolveRemote,
  rewrittenUrl,
  writtenUrls,
} from '../../git/remote';

export interface Lent {
  /** The protocol, the host and the port. */
  readonly origin: string;
  /** The user that the URL names, who chooses the account. */
  readonly username?: string;
  /** The decoded segments of its path. A whole host has none. */
  readonly path: readonly string[];
  /** It covers every repository below its path too. */
  readonly isOrganisation: boolean;
  /** The URL as the user or the remote has it, before git's `insteadOf`. */
  readonly written: string;
}

/** Reads a URL or a remote's name. With neither, it takes the current repository's remote. */
export function readLent(git: GitConfig, given: string | undefined): Lent {
  const name = namedRemote(git, given);
  const [written = name] = writtenUrls(git, name);
  // Many people have git turn https into SSH, which cannot be lent.
  const staysAsWritten = asksHelpers(written) && !/^https?:/i.test(rewrittenUrl(git, written));
  const { url } = staysAsWritten ? remoteAt(git, written) : resolveRemote(git, name);
  const address = parseAddress(url);
  const path = address.path?.split('/') ?? [];
  if (!path.every(isPlainSegment))
    throw new InputError(
      'the path of that URL has an empty part, or one that servers read in different ways',
    );
  const isRepository = written !== name || url.endsWith('.git');
  const isOrganisation = !isRepository && (path.length < 2 || name.endsWith('/'));
  return { origin: originOf(address), username: address.username, path, isOrganisation, written };
}

function originOf(address: Address): string {
  const site = formatKey(siteOf(address));
  if (/^https?:/.test(site) && URL.canParse(site)) return new URL(site).origin;
  throw new InputError('only an https:// or http:// URL can be lent');
}

/**
 * Whether every server takes a decoded segment for one name. Some decode twice, drop what follows a `;`, take `\` for
 * `/`, trim dots and spaces, or fold look-alikes such as the full-width dot.
 */
export function isPlainSegment(segment: string): boolean {
  return (
    /^[\p{L}\p{M}\p{N} _.~+@,=()-]+$/u.test(segment) &&
    !/^ |[ .]$/.test(segment) &&
    segment.normalize('NFKC') === segment
  );
}

/** A repository's path as text, the same with and without `.git`. */
export function nameOf(path: readonly string[]): string {
  return segmentsOf(path.join('/')).join('/');
}

/** `acme/app/` may be a nested group, or a repository that was typed with a slash. `acme` is never a repository. */
export function mayBeRepository({ path, isOrganisation }: Lent): boolean {
  return !isOrganisation || path.length > 1;
}

function covers(lent: Lent, path: readonly string[]): boolean {
  const isBelow = path.length > lent.path.length && lent.path.every((segment, at) => segment === path[at]);
  return (lent.isOrganisation && isBelow) || (mayBeRepository(lent) && nameOf(path) === nameOf(lent.path));
}

/** Of those that cover a path, the one that fits it most closely. Its URL may name another user than the others. */
export function lentFor(all: readonly Lent[], path: readonly string[]): Lent | undefined {
  return all.filter((one) => covers(one, path)).sort((a, b) => b.path.length - a.path.length)[0];
}

export function encodePath(path: string): string {
  return percentEncode(path, /[^\w.~/-]+/gu);
}

export function urlOf({ origin, path }: Pick<Lent, 'origin' | 'path'>): string {
  return [origin, ...path.map(encodePath)].join('/');
}

/** The start of a server's paths at the proxy. */
export function proxyPathOf({ origin }: Lent): string {
  return `/${encodePath(new URL(origin).host).replace(/%3A(?=\d+$)/, ':')}/`;
}

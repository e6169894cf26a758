// Finds our helper lines in git's config.
import { isAbsolute } from 'node:path';
import { type Address, entryName, formatKey, parseKey } from '@git-credential-multi/core/internal/entries';
import { afterLastReset, type GitConfig, type Helper, isFromRepository, isHelper } from './config';
import type { Setting } from './config-includes';
import { isOurs } from './helper-lines';
import { sampleOf } from './url-match';

/** Where a helper line goes: `local` is the repository's config, any other scope the user's. A `Helper` fits too. */
export interface Place {
  readonly scope: string;
  readonly url?: string;
}

export const GLOBAL: Place = { scope: 'global' };

/** The address in a setting's URL pattern, where a final slash means nothing. */
export function parsePattern(url: string): Address {
  return parseKey(url.replace(/\/$/, ''));
}

/** Whether a place is one repository, path or user. People use such lines to keep two accounts on a host apart. */
export function isWithinHost({ scope, url }: Place): boolean {
  const { username, path } = parsePattern(url ?? '');
  return scope === 'local' || (username ?? path) !== undefined;
}

/** The credential settings at a place, however its URL is spelled. */
export function settingsAt(git: GitConfig, place: Place): Setting[] {
  const spelling = (url?: string): string | undefined => {
    const address = url === undefined ? undefined : parsePattern(url);
    return address && formatKey({ ...address, protocol: address.protocol ?? 'https' });
  };
  const scope = isFromRepository(place) ? place.scope : 'global';
  return git.credentials.filter((one) => one.scope === scope && spelling(one.url) === spelling(place.url));
}

export function helpersAt(git: GitConfig, place: Place): Helper[] {
  return settingsAt(git, place).filter(isHelper);
}

/** Our lines at a place, except those that an empty `helper =` there turns off. `multi setup` replaces the first. */
export function liveAt(git: GitConfig, place: Place): Helper[] {
  return afterLastReset(helpersAt(git, place)).filter(isOurs);
}

/** Our lines that git runs for some URL. An empty value drops those before it. */
export function liveLines({ helpers }: GitConfig): Helper[] {
  const drops = (reset: Helper, line: Helper): boolean =>
    !reset.value && [undefined, line.url].includes(reset.url);
  return helpers.filter((line, at) => isOurs(line) && !helpers.slice(at).some((later) => drops(later, line)));
}

/**
 * The line of ours that a command works on: the one for `url`, else the repository's, else the first general one. If
 * there is none of those, a line for another URL is used.
 */
export function primaryLine(git: GitConfig, url?: string): Helper | undefined {
  const ours = git.helpersFor(url).filter(isOurs);
  const narrowest = ours.find((helper) => helper.url !== undefined) ?? ours.find(isFromRepository) ?? ours[0];
  return (
    narrowest ??
    git.helpersFor().find(isOurs) ??
    git.helpers.find((helper) => helper.url !== undefined && isOurs(helper))
  );
}

/** The helpers that git asks for each URL pattern in its config. The key `undefined` stands for all other URLs. */
export function helpersByPattern(git: GitConfig): Map<string | undefined, readonly Helper[]> {
  const helpersOf = (pattern: string | undefined): readonly Helper[] => {
    try {
      return git.helpersFor(pattern && sampleOf(pattern));
    } catch {
      // Git matches no URL against an invalid pattern.
      return [];
    }
  };
  const patterns = new Set([undefined, ...git.helpers.map(({ url }) => url)]);
  return new Map([...patterns].map((pattern) => [pattern, helpersOf(pattern)]));
}

/** The `multi setup` command that rewrites the line at a place. */
export function setupCommand(place: Place, ...flags: string[]): string[] {
  const url = place.url === undefined ? [] : ['--url', entryName(place.url)];
  return ['multi', 'setup', ...(isFromRepository(place) ? ['--local'] : []), ...url, ...flags];
}

/**
 * The command that opens a line's file in an editor. A repository's file is named by its scope, since git gives its
 * path relative to the top of the work tree.
 */
export function editCommand(helper: Helper): string[] {
  const byScope = isFromRepository(helper) && !isAbsolute(helper.file);
  return ['git', 'config', '--edit', ...(byScope ? [`--${helper.scope}`] : ['--file', helper.file])];
}

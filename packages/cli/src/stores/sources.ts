// The sources on git's helper lines, for the commands that ask what git would get.
import type { Request } from '@git-credential-multi/core/internal/entries';
import { type Link, sourceLink } from '@git-credential-multi/core/internal/request';
import { type GitConfig, type Helper, isFromRepository } from '../git/config';
import { isCliName } from '../git/known-helpers';
import type { ConfiguredStore } from './chain';
import { flagsOf, helperInSource } from './helper-line';
import { openSource } from './open-source';
import type { ProgramSource } from './program-source';
import { listOf } from './spec';

/** A source in its place on a helper line. */
export interface ConfiguredSource extends Link {
  readonly source: ProgramSource;
  readonly helper: Helper;
}

/**
 * A repository unpacked from an archive brings its own config, and must not make us run a program of its choice. So a
 * source from a repository's config counts only if it is a bare helper name, or if the user's own config has it too.
 */
export function maySafelyAsk(git: GitConfig, helper: Helper): boolean {
  const isUsers = git.credentials.some((one) => !isFromRepository(one) && one.value === helper.value);
  return !isFromRepository(helper) || /^[\w-]+$/.test(helper.value) || isUsers;
}

export function sourcesOf(git: GitConfig, line: Helper): ProgramSource[] {
  const maySafelyOpen = (name: string): boolean => {
    const value = helperInSource(name);
    return value === undefined ? isCliName(name) : maySafelyAsk(git, { ...line, value });
  };
  return listOf(flagsOf(line).source).filter(maySafelyOpen).map(openSource);
}

/** The chain with each line's sources after that line's stores. */
export function withSources<L extends ConfiguredStore>(
  git: GitConfig,
  chain: readonly L[],
  request: Request,
): (L | ConfiguredSource)[] {
  return chain.flatMap((link, at) => {
    const { helper } = link;
    if (!helper || chain[at + 1]?.helper === helper) return [link];
    return [
      link,
      ...sourcesOf(git, helper).map((source) => ({ ...sourceLink(() => source, request), source, helper })),
    ];
  });
}

import { isAbsolute } from 'node:path';
import { credentialKey } from '../../git/config';
import { allHelpers, type Helper, isOurs, ourWords } from '../../git/helper-lines';
import { outputOf, runGit } from '../../git/run-git';
import { HELPER_FLAGS } from '../../helper/arguments';
import type { StoreSpec } from '../../stores/spec';
import { type HelperFlags, helperValue } from './compose';

/** Where a helper line goes. A `Helper` is one too: `local` is the repository, any other scope is the user's config. */
export interface Place {
  readonly scope: string;
  readonly url?: string;
}

export const GLOBAL: Place = { scope: 'global' };

function scopeOf({ scope }: Place): string {
  return scope === 'local' || scope === 'worktree' ? scope : 'global';
}

function helpersAt(place: Place): Helper[] {
  return allHelpers().filter(({ scope, url }) => scope === scopeOf(place) && url === place.url);
}

/** Our lines at a place. There is seldom more than one. */
export function oursAt(place: Place): Helper[] {
  return helpersAt(place).filter(isOurs);
}

/** The helper's own flags on one of our lines. The backend is not loaded, since it may be what is being replaced. */
export function flagsOf(helper: Helper | undefined): HelperFlags {
  const words = (helper && ourWords(helper))?.flatMap((word) => word.split(/(?<=^--[\w-]+)=/)) ?? [];
  return Object.fromEntries(
    Object.entries(HELPER_FLAGS).flatMap(([name, { type }]) => {
      const at = words.lastIndexOf(`--${name}`);
      const value = type === 'boolean' || words[at + 1];
      return at >= 0 && value ? [[name, value] as const] : [];
    }),
  );
}

/** Runs `git config` on a place's file, or on the included file that holds a line. */
export function changeConfig(where: Place & { file?: string }, ...args: string[]): void {
  const file = where.file && isAbsolute(where.file) ? ['--file', where.file] : [`--${scopeOf(where)}`];
  outputOf(runGit(['config', ...file, ...args]), "change git's config");
}

function exactly(value: string): string {
  return `^${value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`;
}

export function replaceHelper(helper: Helper, value: string): void {
  changeConfig(helper, '--replace-all', credentialKey('helper', helper.url), value, exactly(helper.value));
}

export function removeHelper(helper: Helper): void {
  changeConfig(helper, '--unset-all', credentialKey('helper', helper.url), exactly(helper.value));
}

/**
 * Makes git use a store, and gives the line. Our first line at `place` is replaced where it stands and, unless
 * `flags` is given, keeps its flags. If there is none, the line goes last. Every other line stays.
 */
export function pointGitAt(spec: StoreSpec, place: Place = GLOBAL, flags?: HelperFlags): string {
  const old = replacedAt(place);
  const value = helperValue(spec, flags ?? flagsOf(old));
  if (!old) changeConfig({ scope: place.scope }, '--add', credentialKey('helper', place.url), value);
  else if (old.value !== value) replaceHelper(old, value);
  return value;
}

/** The line that `pointGitAt` replaces. One before an empty value is of no use, since git drops it. */
export function replacedAt(place: Place): Helper | undefined {
  const helpers = helpersAt(place);
  return helpers.slice(helpers.findLastIndex(({ value }) => !value) + 1).find(isOurs);
}

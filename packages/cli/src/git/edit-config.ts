import {
  fileStamp,
  formatKey,
  giveTo,
  parseKey,
  realPath,
  rightfulOwner,
} from '@git-credential-multi/core/internal';
import { isAbsolute } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { credentialKey, readConfig } from './config';
import { allHelpers, type Helper, isOurs, ourWords } from './helper-lines';
import { gitFailure, runGit } from './run-git';
import { HELPER_FLAGS } from '../stores/helper-line';
import type { HelperFlags, StoreSpec } from '../stores/spec';
import { helperValue, upgraded } from '../changes/line-text';
import { insertHelper } from './config-text';
import { installLauncher } from '../changes/launcher';
import { moveFor } from './place-line';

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
  const spelling = (url?: string): string | undefined => {
    const address = url === undefined ? undefined : parseKey(url.replace(/\/$/, ''));
    return address && formatKey({ ...address, protocol: address.protocol ?? 'https' });
  };
  return allHelpers().filter(
    ({ scope, url }) => scope === scopeOf(place) && spelling(url) === spelling(place.url),
  );
}

/** Our lines at a place. There is seldom more than one. */
export function oursAt(place: Place): Helper[] {
  return helpersAt(place).filter(isOurs);
}

/** The helper's own flags on one of our lines. The backend is not loaded, since it may be what is being replaced. */
export function flagsOf(helper: Helper | undefined): HelperFlags {
  const words = (helper && ourWords(helper))?.flatMap((word) => word.split(/(?<=^--[\w-]+)=/)) ?? [];
  return Object.fromEntries(
    Object.entries(HELPER_FLAGS).flatMap(([name, flag]) => {
      const values = words.filter((word, at) => word && words[at - 1] === `--${name}`);
      const value = flag.type === 'boolean' || ('multiple' in flag ? values : values.at(-1));
      return words.includes(`--${name}`) && value ? [[name, value] as const] : [];
    }),
  );
}

/** Runs `git config` on a place's file, or on the included file that holds a line. */
export function changeConfig(where: Place & { file?: string }, ...args: string[]): void {
  const file = where.file && isAbsolute(where.file) ? ['--file', where.file] : [`--${scopeOf(where)}`];
  const files = (): string[] =>
    (process.getuid?.() === 0 ? readConfig() : []).map(({ file }) => realPath(file));
  const before = new Map(
    files().map((path) => [path, { stamp: fileStamp(path), owner: rightfulOwner(path) }]),
  );
  const result = runGit(['config', ...file, ...args]);
  if (!result.ok) {
    const unwritable =
      /could not (lock|write) config file/.test(result.stderr) && !result.stderr.includes('File exists');
    const fix = `; make its folder writable${file[0] === '--global' ? ', or in a repository pass --local' : ''}`;
    throw new Error(gitFailure(result, "change git's config") + (unwritable ? fix : ''));
  }
  // Git replaces the file, so under sudo it would become root's.
  for (const path of new Set([...before.keys(), ...files()])) {
    const { stamp, owner = rightfulOwner(path) } = before.get(path) ?? {};
    if (stamp !== fileStamp(path)) giveTo(owner, path);
  }
}

function exactly(value: string): string {
  return `^${value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`;
}

export function removeHelper(helper: Helper): void {
  changeConfig(helper, '--unset-all', credentialKey('helper', helper.url), exactly(helper.value));
}

export function replaceHelper(helper: Helper, value: string): void {
  const key = credentialKey('helper', helper.url);
  if (helper.value !== value) changeConfig(helper, '--replace-all', key, value, exactly(helper.value));
}

/** Makes one of our lines name a store, where it stands. Unless `flags` is given, it keeps its own. */
export function repoint(helper: Helper, spec: StoreSpec, flags = flagsOf(helper)): void {
  installLauncher();
  replaceHelper(helper, helperValue(spec, flags));
}

/** Our lines at a place, but for the `rewritten`, that still depend on PATH, each with its new text. With no URL, those for any URL too. */
export function outdatedAt(place: Place, rewritten: readonly Helper[]): [Helper, string][] {
  const helpers = place.url ? helpersAt(place) : allHelpers().filter(({ scope }) => scope === scopeOf(place));
  return helpers
    .filter((helper) => !rewritten.some((other) => isDeepStrictEqual(helper, other)))
    .map((helper): [Helper, string] => [helper, upgraded(helper.value)])
    .filter(([{ value }, next]) => value !== next);
}

/**
 * Makes git use a store. Our first line at `place` is replaced, or else the line goes last, though before any empty
 * value that gives a host to its own helper. Every other line stays.
 */
export function setHelperLine(spec: StoreSpec, place: Place = GLOBAL, flags?: HelperFlags): void {
  const old = replacedAt(place);
  if (old) {
    repoint(old, spec, flags);
  } else {
    installLauncher();
    const key = credentialKey('helper', place.url);
    changeConfig({ scope: place.scope }, '--add', key, helperValue(spec, flags ?? {}));
  }
  const line = replacedAt(place);
  const move = line && moveFor(line);
  if (!move) return;
  // Git is never without the line. The space tells the new one from the old, which goes by its text.
  const copy = { ...line, file: move.before.file, value: `${line.value} ` };
  if (!insertHelper(move.before, copy.value, line.url, move.after)) return;
  removeHelper(line);
  replaceHelper(copy, line.value);
}

/** The line that `setHelperLine` replaces. One before an empty value is of no use, since git drops it. */
export function replacedAt(place: Place): Helper | undefined {
  return liveAt(place)[0];
}

/** Our lines at a place that no empty value there drops. */
export function liveAt(place: Place): Helper[] {
  const helpers = helpersAt(place);
  return helpers.slice(helpers.findLastIndex(({ value }) => !value) + 1).filter(isOurs);
}

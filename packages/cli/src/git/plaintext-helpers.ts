// The `store` lines that write secrets in plaintext, and which run of `multi setup` can take each one out.
import { parseKey } from '@git-credential-multi/core/internal';
import { isAbsolute } from 'node:path';
import { allHelpers, type Helper, isFromRepository } from './helper-lines';
import { canChange } from './config-text';
import { isSameLine, outline } from './config-includes';
import { covers, helpersByPattern } from './url-match';
import { GLOBAL, type Place } from './edit-config';
import { isStoreHelper, storeFilesOf, usualStoreFiles } from './store-helper';

export interface Writer {
  readonly helper: Helper;
  readonly files: readonly string[];
  /** The broadest place whose line can stand in for it. */
  readonly place: Place;
  /** Why only a person can take it out. */
  readonly obstacle?: string;
}

/** A line for one repository, path or user is how people keep two accounts on one host apart. */
export function isWithinHost({ scope, url }: Place): boolean {
  const { username, path } = parseKey(url?.replace(/\/$/, '') ?? '');
  return scope === 'local' || (username ?? path) !== undefined;
}

function placeOf(helper: Helper, files: readonly string[], all: readonly Helper[]): Place {
  const resets = all
    .slice(0, all.indexOf(helper))
    .filter(({ value, url }) => !value && covers(url, helper.url));
  // What a repository's own file holds must not become everyone's.
  const hasOwnFile = files.some((file) => !usualStoreFiles().includes(file));
  if (isFromRepository(helper) && (hasOwnFile || resets.some(isFromRepository)))
    return { scope: 'local', url: helper.url };
  const own = { scope: 'global', url: helper.url };
  return resets.at(-1)?.url !== undefined || (hasOwnFile && isWithinHost(own)) ? own : GLOBAL;
}

function obstacleOf(helper: Helper, files: readonly string[] | undefined, all: Helper[]): string | undefined {
  if (!files) return 'its file cannot be told from the line';
  if (helper.scope === 'system') {
    // It is every user's, so it can only be dropped for this one, along with every other line there.
    const others = all.some((one) => one.scope === 'system' && one.value && !isStoreHelper(one));
    return others ? "it is every user's" : undefined;
  }
  if (helper.scope !== 'global' && !isFromRepository(helper)) return 'it is in no file of yours';
  return isAbsolute(helper.file) && !canChange(helper.file) ? 'its file takes no writes' : undefined;
}

/** Those that git runs for some URL, in its order, and then those under an includeIf. */
export function findWriters(): Writer[] {
  const all = allHelpers();
  const conditional = outline().filter((line) => line.conditional && isStoreHelper(line));
  const asked = new Set(all.some(isStoreHelper) ? [...helpersByPattern(all).values()].flat() : []);
  const plain = all.filter(
    (line) => asked.has(line) && isStoreHelper(line) && !conditional.some((one) => isSameLine(one, line)),
  );
  return [
    ...plain.map((helper) => {
      const files = storeFilesOf(helper);
      const place = placeOf(helper, files ?? [], all);
      return { helper, files: files ?? [], place, obstacle: obstacleOf(helper, files, all) };
    }),
    ...conditional.map((helper) => ({
      helper,
      files: storeFilesOf(helper) ?? [],
      place: { scope: 'local' },
      obstacle: 'an includeIf gives it to some repositories only',
    })),
  ];
}

// What a take-over would import, take out of git's config and delete. Nothing is changed here.
import { displayKey, formatKey, parseKey, realPath } from '@git-credential-multi/core/internal';
import { sep } from 'node:path';
import { allHelpers, type Helper, isFromRepository, settingOf } from '../git/helper-lines';
import { findWriters, isWithinHost, type Writer } from '../git/plaintext-helpers';
import { sampleUrl } from '../../../core/src/entries/address';
import { covers, helpersByPattern } from '../git/url-match';
import { flagsOf, GLOBAL, type Place } from '../git/edit-config';
import { usesStore } from '../git/find-lines';
import type { Found, ImportSource } from '../../../core/src/formats/reading';
import { mergeSources } from './import';
import { discoverPlaintext } from './sources/discovery';
import { isStoreHelper, usualStoreFiles, workTree } from '../git/store-helper';
import { reasonToKeep } from './plaintext-files';

export interface OfferedFile {
  readonly source: ImportSource;
  /** Who else needs it, so that it was never going to be deleted. */
  readonly needed?: string;
  /** What is wrong with deleting it, however the import goes. */
  readonly flaw?: string;
}

export interface Offer {
  readonly incoming: readonly Found[];
  readonly files: readonly OfferedFile[];
  /** The `store` lines that ours stands in for. */
  readonly writers: readonly Writer[];
}

export function isFileOf({ files }: Writer, { name }: ImportSource): boolean {
  return files.some((file) => realPath(file) === realPath(name));
}

/** Whether a line is within what was set up, and git would ask the store, or a host's own helper, in its place. */
function replaces(place: Place, storeId: string, writer: Writer, all: Helper[]): boolean {
  const { helper, place: needed, obstacle } = writer;
  const inScope = place.scope === 'local' ? isFromRepository(helper) : needed.scope !== 'local';
  const inReach = place.url === undefined ? needed.url === undefined : covers(place.url, helper.url);
  // The empty line that drops the system's is for every URL.
  if (obstacle || !inScope || !inReach || (helper.scope === 'system' && place.url !== undefined))
    return false;
  return [...helpersByPattern(all)].every(
    ([url, asked]) =>
      !asked.some((one) => one.value === helper.value && one.url === helper.url) ||
      asked.some((one) => usesStore(one, storeId) && !flagsOf(one)['read-only']) ||
      (url !== helper.url && !asked.every(isStoreHelper)),
  );
}

/** Whether git could ask about a key under a pattern. A login's key has no path where git sends none. */
function keyFilter(pattern: string | undefined): (key: string) => boolean {
  if (pattern === undefined) return () => true;
  const siteOf = (text: string): string => {
    const { protocol, host, port } = parseKey(text);
    return formatKey({ protocol, host, port });
  };
  const known = new Map<string, boolean>();
  return (key) => {
    const site = siteOf(key);
    if (!known.has(site)) known.set(site, covers(siteOf(pattern), sampleUrl(parseKey(site))));
    return known.get(site) === true;
  };
}

/** Whether nothing but the lines of one repository, path or user can be reading a file. */
function isPrivateTo(place: Place, source: ImportSource, writers: readonly Writer[]): boolean {
  const file = realPath(source.name);
  if (!writers.some((writer) => isFileOf(writer, source)) || usualStoreFiles().map(realPath).includes(file))
    return false;
  const top = workTree();
  return place.scope !== 'local' || (top !== undefined && file.startsWith(realPath(top) + sep));
}

/** A file that no helper reads may be old, so its logins take their turn by its age, and do not answer first. */
function dated(found: Found, position: number): Found {
  const { key, entry, foreign, modified = 0 } = found;
  return foreign ? { key, entry: { ...entry, $saved: new Date(modified - position).toISOString() } } : found;
}

export async function planOffer(place: Place, storeId: string, now: number): Promise<Offer> {
  const all = allHelpers();
  const found = findWriters();
  const writers = found.filter((writer) => replaces(place, storeId, writer, all));
  const staying = found.filter((writer) => !writers.includes(writer));
  const wanted = keyFilter(place.url);
  const read = await discoverPlaintext(
    writers.flatMap(({ files }) => files),
    now,
  );
  // A file that only another line reads keeps its logins to that line's repositories or URLs.
  const serves = (source: ImportSource): boolean => {
    if (writers.some((writer) => isFileOf(writer, source))) return true;
    if (place.scope === 'local' || (place.url && !source.found.some(({ key }) => wanted(key)))) return false;
    const readers = staying.filter((writer) => isFileOf(writer, source));
    return !readers.length || readers.some((writer) => writer.place === GLOBAL);
  };
  const { sources, incoming } = mergeSources(read.filter(serves));
  const unread = sources.filter((source) => !found.some((writer) => isFileOf(writer, source)));
  const old = new Map(unread.flatMap((source) => source.found.map((one, at) => [one, dated(one, at)])));

  const neededBy = (source: ImportSource): string | undefined => {
    if (source.format === 'netrc') return 'curl and other programs read it';
    const reader = staying.find((writer) => isFileOf(writer, source));
    if (reader) return `the store helper (${settingOf(reader.helper)}) still reads it`;
    const other = source.found.find(({ key }) => !wanted(key));
    if (other) return `it also holds ${displayKey(other.key)}`;
    const isShared = isWithinHost(place) && !isPrivateTo(place, source, writers);
    return isShared ? 'other repositories may read it' : undefined;
  };
  return {
    incoming: incoming.filter(({ key }) => wanted(key)).map((one) => old.get(one) ?? one),
    files: sources.map((source) => {
      const needed = neededBy(source);
      return { source, needed, flaw: needed ? undefined : reasonToKeep(source) };
    }),
    writers,
  };
}

// Finds the plaintext files that remain after a switch: those of the helpers that are now a `--source` on our line.
import { displayUsername } from '@git-credential-multi/core/internal/entries';
import { isAmong } from '@git-credential-multi/core/internal/formats';
import { type ConfigEdit, type GitConfig, isFromRepository } from '../git/config';
import { addedLines, formerHelpers } from '../git/earlier-helpers';
import { replacing } from '../git/edit-config';
import { liveAt, parsePattern, type Place } from '../git/find-lines';
import { isManager } from '../git/known-helpers';
import { isStoreHelper, type PlaintextHelper, storeFilesOf } from '../git/plaintext-helpers';
import { flagsOf, helperLineOf, sourceLinesOf, sourceName } from '../stores/helper-line';
import { listOf } from '../stores/spec';
import { helperValue } from './line-text';
import { readPath } from './sources/file';
import { managerFiles, managerSettings, readManagerFolder } from './sources/manager-store';
import type { ImportSource } from './sources/source';

/** The sources on our lines at a place that are git's `store` helper. */
export function plaintextSources(git: GitConfig, place: Place): PlaintextHelper[] {
  return liveAt(git, place)
    .flatMap(sourceLinesOf)
    .flatMap((helper) => {
      const files = isStoreHelper(helper) ? storeFilesOf(helper) : undefined;
      return files ? { helper, files, place, byHand: false } : [];
    });
}

/** The plaintext files that Git Credential Manager no longer needs, once it is only a source of the general line. */
export async function managerPlaintext(git: GitConfig, place: Place, now: number): Promise<ImportSource[]> {
  const isSource = liveAt(git, place).flatMap(sourceLinesOf).some(isManager);
  if (!isSource || isFromRepository(place) || place.url !== undefined) return [];
  const { plaintext } = managerSettings(git);
  const { signIns = [] } = readManagerFolder(plaintext, now);
  const ownSites = git.helpers.flatMap((one) => (isManager(one) && one.url ? parsePattern(one.url) : []));
  // Each file is named after its account, and an account's name can be a token. Skip those, so that no message prints
  // one.
  const files = managerFiles(plaintext).filter(({ name }) =>
    name.every((part) => displayUsername(part) === part),
  );
  const read = await Promise.all(files.map(({ path }) => readPath(path, 'gcm', now)));
  return read.filter(({ found }) => found.some(({ key }) => !isAmong(key, [...signIns, ...ownSites])));
}

/** Removes these sources from our lines, and the record of them, so that `setup --undo` does not bring them back. */
export function dropSourceEdits(git: GitConfig, place: Place, values: readonly string[]): ConfigEdit[] {
  if (!values.length) return [];
  const names = values.map(sourceName);
  const lineEdits = liveAt(git, place).flatMap((line) => {
    const flags = flagsOf(line);
    const source = listOf(flags.source).filter((name) => !names.includes(name));
    return source.length < listOf(flags.source).length
      ? replacing(line, helperValue(helperLineOf(line).spec, { ...flags, source }))
      : [];
  });
  const formers = formerHelpers(git, place);
  const going = formers.filter(({ value }) => values.includes(value));
  // Also remove the empty `helper =` that setup added, if no helper comes before it and none is left for --undo to
  // restore.
  const [first] = git.helpers;
  const isSpare = first && going.length === formers.length && addedLines(git, place).includes(first);
  return [...lineEdits, ...[...going, ...(isSpare ? [first] : [])].map((one) => ({ remove: one }))];
}

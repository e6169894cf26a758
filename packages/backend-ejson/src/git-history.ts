// Finds the commits that took a key out of the store. A revert restores the file byte for byte, so if nothing read
// the store in between, only git's history shows that the key was ever removed. The headers suffice for that.
import { readGitHistory, realPath } from '@git-credential-multi/core/kit';
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { hintsIn, namesKey } from './age/hints';
import { parseAgeFile, type Stanza } from './age/read';

/** These keep the output of one git command under the limit of `runProgram`. */
const BYTES_AT_ONCE = 8 * 1024 * 1024;
const VERSIONS_AT_ONCE = 50;
const ID_DIGITS = 12;

/** A commit or a note in the store, with the fingerprints of the keys that it removed. */
export interface Event {
  readonly id: string;
  readonly removed: readonly string[];
}

/** The commits that changed the store, on any branch or in a reflog, except those whose ids are `known`. */
export async function commitsSince(store: string, known: ReadonlySet<string>): Promise<Event[]> {
  const path = realPath(store);
  if (!isInWorkTree(path)) return [];
  const only = ['--', basename(path)];
  const listed = await git(path, ['rev-list', '--all', '--reflog', '--full-history', ...only]);
  const commits = listed
    .toString()
    .split('\n')
    .filter((commit) => commit && !known.has(commit.slice(0, ID_DIGITS)));
  if (!commits.length) return [];

  // For a merge, git prints one change for each parent.
  const diff = await git(path, ['diff-tree', '--stdin', '-r', '-m', '--no-abbrev', ...only], commits);
  const changes = [...diff.toString().matchAll(/^(\w+)\n:\d+ \d+ (\w+) (\w+) M\t/gm)].map(
    ([, commit = '', before = '', after = '']) => ({ commit, before, after }),
  );
  const headers = await headersOf(path, [
    ...new Set(changes.flatMap(({ before, after }) => [before, after])),
  ]);
  const removed = new Map(commits.map((commit): [string, string[]] => [commit, []]));
  for (const { commit, before, after } of changes) {
    const [old, next] = [headers.get(before), headers.get(after)];
    if (!old || !next) continue;
    const gone = hintsIn(old).filter(({ fingerprint }) => !namesKey(next, fingerprint));
    removed.get(commit)?.push(...gone.map(({ fingerprint }) => fingerprint));
  }
  return [...removed].map(([commit, keys]) => ({ id: commit.slice(0, ID_DIGITS), removed: keys }));
}

export function isInWorkTree(path: string): boolean {
  const folder = dirname(path);
  if (folder === path) return false;
  const dotGit = join(folder, '.git');
  const isRepository = existsSync(join(dotGit, 'HEAD')) || (existsSync(dotGit) && statSync(dotGit).isFile());
  return isRepository || isInWorkTree(folder);
}

/** The header of each blob that is an age file. One that a partial clone lacks is left out. */
async function headersOf(path: string, blobs: readonly string[]): Promise<Map<string, readonly Stanza[]>> {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  const atOnce = Math.min(Math.ceil(BYTES_AT_ONCE / size), VERSIONS_AT_ONCE);
  const headers = new Map<string, readonly Stanza[]>();
  for (let first = 0; first < blobs.length; first += atOnce) {
    let rest = await git(path, ['cat-file', '--batch'], blobs.slice(first, first + atOnce));
    // Each is a line `ID blob SIZE` with that many bytes and a line break after it, or else a line `ID missing`.
    while (rest.length) {
      const start = rest.indexOf('\n') + 1;
      const [id = '', , length] = rest.toString('latin1', 0, start).split(' ');
      const end = length === undefined ? start - 1 : start + Number(length);
      const stanzas = stanzasIn(rest.subarray(start, end));
      if (stanzas) headers.set(id, stanzas);
      rest = rest.subarray(end + 1);
    }
  }
  return headers;
}

function stanzasIn(bytes: Buffer): readonly Stanza[] | undefined {
  try {
    return parseAgeFile(bytes).stanzas;
  } catch {
    // This version is in the original format, or is damaged, so it does not say who was removed.
    return undefined;
  }
}

function git(path: string, args: readonly string[], lines: readonly string[] = []): Promise<Buffer> {
  return readGitHistory(['--literal-pathspecs', ...args], {
    folder: dirname(path),
    store: path,
    check: ['log', '--all', '-1'],
    input: Buffer.from(lines.map((line) => `${line}\n`).join('')),
  });
}

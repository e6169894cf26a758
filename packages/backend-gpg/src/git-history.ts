// Finds the commits that took someone out of a `.gpg-id`. After a revert, only git's history shows that removal.
import { readGitHistory, realPath } from '@git-credential-multi/core/kit';
import { existsSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { ID_FILE, type IdLists, parseLists, type Removal, removalsBetween } from './id-lists';
import { OUR_FOLDER } from './names';

const ABOVE_HOSTS = ['.', posix.dirname(OUR_FOLDER), OUR_FOLDER];

/** The removals of each commit that changed a `.gpg-id`, on any branch or in a reflog, except the `known` commits. */
export async function removalsByCommit(
  root: string,
  known: readonly string[],
): Promise<Map<string, Removal[]>> {
  const removals = new Map<string, Removal[]>();
  if (!existsSync(root) || !isInWorkTree(realPath(root))) return removals;
  const paths = [...ABOVE_HOSTS, `${OUR_FOLDER}/*`].map((folder) => posix.join(folder, ID_FILE));
  const commits = await gitWords(root, ['rev-list', '--all', '--reflog', '--full-history', '--', ...paths]);
  const blobs = new Map<string, Buffer>();
  for (const commit of commits.filter((one) => !known.includes(one))) {
    const after = await listsAt(root, commit, blobs);
    const found: Removal[] = [];
    for (const parent of await gitWords(root, ['rev-parse', `${commit}^@`]))
      found.push(...removalsBetween(await listsAt(root, parent, blobs), after));
    removals.set(commit, found);
  }
  return removals;
}

function isInWorkTree(folder: string): boolean {
  return existsSync(join(folder, '.git')) || (dirname(folder) !== folder && isInWorkTree(dirname(folder)));
}

/** `blobs` keeps the files that were read already. */
async function listsAt(root: string, commit: string, blobs: Map<string, Buffer>): Promise<IdLists> {
  const tree = (await git(root, ['ls-tree', '-r', '-z', commit])).toString();
  const files: [string, Buffer | undefined][] = [];
  for (const [, blob = '', path = ''] of tree.matchAll(/100\d+ blob (\w+)\t([^\0]+)/g)) {
    const folder = posix.dirname(path);
    const isOurs = ABOVE_HOSTS.includes(folder) || posix.dirname(folder) === OUR_FOLDER;
    if (!isOurs || posix.basename(path) !== ID_FILE) continue;
    if (!blobs.has(blob)) blobs.set(blob, await git(root, ['cat-file', 'blob', blob]));
    files.push([folder, blobs.get(blob)]);
  }
  return parseLists(files);
}

async function gitWords(root: string, args: readonly string[]): Promise<string[]> {
  return (await git(root, args)).toString().match(/\S+/g) ?? [];
}

function git(root: string, args: readonly string[]): Promise<Buffer> {
  return readGitHistory(args, {
    folder: root,
    store: root,
    check: ['log', '--all', '-p', '--', `*${ID_FILE}`],
  });
}

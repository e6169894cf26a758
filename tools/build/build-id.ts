import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const DIGITS = 10;
/** What git, npm and the build add to a source tree. */
const GENERATED = /^(\.git|\.nx|node_modules|dist|.*\.tgz)$/;

/**
 * Tells builds apart that have the same version in package.json. It is the date and the id of the commit, if the
 * tree is exactly that commit. Otherwise it is a hash of the files: they may have been edited, or have come without
 * .git, as when npm installs from GitHub, which sends an archive.
 */
export function buildId(root: string): string {
  return commitOf(root) ?? `source.${hashOf(root)}`;
}

function commitOf(root: string): string | undefined {
  // Git would otherwise describe a repository in a folder above.
  if (!existsSync(join(root, '.git'))) return undefined;
  const git = (...args: string[]): string | undefined => {
    const { status, stdout } = spawnSync('git', args, { cwd: root, encoding: 'utf8' });
    return status === 0 ? stdout : undefined;
  };
  if (git('--no-optional-locks', 'status', '--porcelain', '--untracked-files=normal') !== '')
    return undefined;
  const [date, id] = git('log', '-1', '--no-show-signature', '--format=%cs %H')?.split(' ') ?? [];
  return date && id && `${date.replaceAll('-', '')}.${id.slice(0, DIGITS)}`;
}

function hashOf(root: string): string {
  const hash = createHash('sha256');
  for (const file of sourceFiles(root, '.').sort())
    hash.update(`${file}\0`).update(readFileSync(join(root, file)));
  return hash.digest('hex').slice(0, DIGITS);
}

function sourceFiles(root: string, folder: string): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true })
    .filter(({ name }) => !GENERATED.test(name))
    .flatMap((entry) => {
      const path = `${folder}/${entry.name}`;
      if (entry.isDirectory()) return sourceFiles(root, path);
      return entry.isFile() ? [path] : [];
    });
}

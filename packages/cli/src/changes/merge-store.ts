// `multi merge`: takes another version into the store, from a file or from a merge that git has stopped.
import { type Fix, readFileIfExists, type Version, type Versions } from '@git-credential-multi/core';
import type { Sides } from '@git-credential-multi/core/internal/entries';
import { expandPath, InputError, realPath } from '@git-credential-multi/core/internal/kit';
import { Checkout } from '../git/checkout';
import { type MergeRequest, type MergeResult, mergeVersions } from './merge-versions';

export interface MergeOptions extends Omit<MergeRequest, keyof Sides<Version> | 'replaces'> {
  readonly file?: string;
  /** `false` leaves out the one that git has. */
  readonly base?: string | false;
  readonly dryRun: boolean;
}

function fileVersion(given: string): Version {
  const name = expandPath(given);
  const bytes = readFileIfExists(name);
  if (!bytes) throw new InputError(`there is no file ${name}`, { fixes: ['check the path'] });
  return { name, bytes };
}

function stoppedMerge(file: string): Sides<Version> & { checkout: Checkout } {
  const checkout = Checkout.of(file);
  const { ours, theirs, base } = checkout?.stages() ?? {};
  if (!checkout || !(ours ?? theirs))
    throw new InputError(`git has no conflict in ${file}`, {
      fixes: ['to take in a copy of the store, name its FILE'],
    });
  if (!ours || !theirs)
    throw new InputError(`one side deleted ${checkout.file}`, {
      fixes: [{ say: 'to keep it, run', run: checkout.command('add', '--', checkout.path) }],
    });
  return { ours, theirs, base, checkout };
}

export async function mergeStore(
  versions: Versions,
  options: MergeOptions,
): Promise<MergeResult & { hadBase: boolean; nextStep?: Fix }> {
  const { file, dryRun } = options;
  if (file !== undefined && realPath(expandPath(file)) === realPath(versions.file))
    throw new InputError('FILE is the store itself', { fixes: ['name the other version'] });
  const other: Partial<ReturnType<typeof stoppedMerge>> & { theirs: Version } =
    file === undefined ? stoppedMerge(versions.file) : { theirs: fileVersion(file) };
  const base =
    options.base === undefined ? other.base : options.base === false ? undefined : fileVersion(options.base);

  // Git may save a login meanwhile.
  for (;;) {
    const bytes = readFileIfExists(versions.file);
    if (!bytes)
      throw new InputError(`there is no store at ${versions.file} to merge into`, {
        fixes: ['put one of the versions there'],
      });
    // Without our driver, git may have merged the file as text.
    const ours = (/^<{7} /m.test(bytes.toString('latin1')) && other.ours) || { name: versions.file, bytes };
    const outcome = await mergeVersions(versions, {
      ...options,
      ours,
      theirs: other.theirs,
      base,
      replaces: dryRun ? undefined : bytes,
    });
    if (outcome && !dryRun) other.checkout?.markResolved();
    if (outcome) return { ...outcome, hadBase: base !== undefined, nextStep: other.checkout?.nextStep };
  }
}

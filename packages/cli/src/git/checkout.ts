// The git work tree that a store's file lies in.
import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { type Fix, toBytes, type Version } from '@git-credential-multi/core';
import type { Sides } from '@git-credential-multi/core/internal/entries';
import { assertResponsive, realPath } from '@git-credential-multi/core/internal/kit';
import {
  gitFailure,
  type GitResult,
  namedRepository,
  tryGit,
  withoutPrivateKeys,
  withRepository,
} from './run-git';

export class Checkout {
  private constructor(readonly file: string) {}

  static of(path: string): Checkout | undefined {
    try {
      assertResponsive(path);
    } catch {
      // Git would hang on a share that has stalled. Reading the store reports the failure.
      return undefined;
    }
    const checkout = new Checkout(realPath(path));
    const inside =
      existsSync(dirname(checkout.file)) &&
      checkout.git('rev-parse', '--is-inside-work-tree').stdout === 'true\n';
    return inside ? checkout : undefined;
  }

  /** The variables under which git finds this repository, and not the one of a hook that runs us. */
  get env(): NodeJS.ProcessEnv {
    return {
      ...withoutPrivateKeys(),
      GIT_DIR: undefined,
      GIT_WORK_TREE: undefined,
      GIT_INDEX_FILE: undefined,
      ...namedRepository(),
    };
  }

  /** Runs git in the file's folder. */
  git(...args: string[]): GitResult {
    const result = tryGit(['-C', dirname(this.file), '-c', 'core.fsmonitor=false', ...args], '', this.env);
    return result ?? { ok: false, stdout: '', stderr: 'git is not on PATH' };
  }

  /** `action` reads like `read the index`. */
  must(action: string, ...args: string[]): string {
    const result = this.git(...args);
    if (!result.ok) throw gitFailure(result, action);
    return result.stdout;
  }

  private revParse(...args: string[]): string {
    return this.must('read the repository', 'rev-parse', ...args).replace(/\n$/, '');
  }

  get top(): string {
    return this.revParse('--show-toplevel');
  }

  /** The file's path from the top, with slashes. */
  get path(): string {
    return this.revParse('--show-prefix') + basename(this.file);
  }

  /** The file, for a command that takes a path in the file's folder. */
  get here(): string {
    return `./${basename(this.file)}`;
  }

  /** A file of the repository's own, such as `config`. */
  gitPath(name: string): string {
    return resolve(dirname(this.file), this.revParse('--git-path', name));
  }

  /** The versions that git could not merge. With none, it has no conflict in this file. */
  stages(): Partial<Sides<Version>> {
    const rows = this.must(
      'read the index',
      '--literal-pathspecs',
      'ls-files',
      '--unmerged',
      '-z',
      '--',
      this.here,
    ).split('\0');
    const stage = (number: number, name: string): Version | undefined => {
      const id = rows
        .map((row) => /^\d+ (\w+) (\d)\t/.exec(row))
        .find((found) => found?.[2] === String(number))?.[1];
      return id === undefined
        ? undefined
        : { name, bytes: toBytes(this.must(`read ${name}`, 'cat-file', 'blob', id)) };
    };
    return {
      base: stage(1, 'the common ancestor'),
      ours: stage(2, 'our version'),
      theirs: stage(3, 'their version'),
    };
  }

  get isTracked(): boolean {
    return this.git('--literal-pathspecs', 'ls-files', '--error-unmatch', '--', this.here).ok;
  }

  /** What is left to do once the file is resolved. */
  get nextStep(): Fix {
    const has = (...names: string[]): boolean => names.some((name) => existsSync(this.gitPath(name)));
    if (has('rebase-merge', 'rebase-apply'))
      return { say: 'go on with', run: this.command('rebase', '--continue') };
    if (has('MERGE_HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD'))
      return { say: 'go on with', run: this.command('commit') };
    return { say: 'if this came from a stash, remove that with', run: this.command('stash', 'drop') };
  }

  /** A git command for a message. The shell may stand in another repository. */
  command(...words: string[]): string[] {
    const where = realPath(process.cwd()) === realPath(this.top) ? [] : ['-C', this.top];
    return withRepository(['git', ...where, ...words]);
  }

  markResolved(): void {
    this.must('add the store', '--literal-pathspecs', 'add', '--force', '--', this.here);
  }
}

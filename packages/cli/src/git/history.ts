// Reads and makes commits of one file with git's plumbing, which leaves the index and the work tree alone.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fromBytes, toBytes } from '@git-credential-multi/core';
import { ProblemError } from '@git-credential-multi/core/internal/kit';
import type { Checkout } from './checkout';
import { gitFailure, type GitResult, runGit } from './run-git';

const FILE_MODE = '100644';

/** A file's history. Commits and blobs are their ids, and `undefined` stands for a branch without commits. */
export class History {
  readonly top: string;
  readonly path: string;

  constructor(readonly checkout: Checkout) {
    this.top = checkout.top;
    this.path = checkout.path;
  }

  private run(args: readonly string[], input?: string, env?: NodeJS.ProcessEnv): GitResult {
    const settings = ['-C', this.top, '-c', 'core.fsmonitor=false', '--literal-pathspecs'];
    return runGit([...settings, ...args], input, { ...this.checkout.env, ...env });
  }

  /** `action` reads like `read the index`. */
  private must(action: string, args: readonly string[], input?: string, env?: NodeJS.ProcessEnv): string {
    const result = this.run(args, input, env);
    if (!result.ok) throw gitFailure(result, action);
    return result.stdout;
  }

  private read(...args: string[]): string {
    return this.must('read the repository', args);
  }

  /** The line that a command prints, or nothing where it fails because there is no such thing. */
  ask(...args: string[]): string | undefined {
    const { ok, stdout } = this.run(args);
    return ok ? stdout.trim() : undefined;
  }

  get head(): string | undefined {
    return this.ask('rev-parse', '--quiet', '--verify', 'HEAD^{commit}');
  }

  mergeBase(a: string | undefined, b: string | undefined): string | undefined {
    return a && b && this.ask('merge-base', a, b);
  }

  blobAt(commit: string | undefined): string | undefined {
    return commit && /^100\d+ blob (\w+)/.exec(this.read('ls-tree', commit, '--', this.path))?.[1];
  }

  get stagedBlob(): string | undefined {
    return /^\d+ (\w+) 0\t/.exec(this.read('ls-files', '--stage', '--', this.path))?.[1];
  }

  /** Every version that the file has had after one commit, up to another. */
  blobsBetween(from: string | undefined, to: string): string[] {
    const commits = this.read('rev-list', '--full-history', from ? `${from}..${to}` : to, '--', this.path);
    const args = ['diff-tree', '--stdin', '--root', '-m', '-r', '--', this.path];
    const rows = this.must('read the repository', args, commits).matchAll(/^:\d+ 100\d+ \w+ (\w+)/gm);
    return [...new Set([...rows].flatMap(([, blob]) => blob ?? []))];
  }

  /** The other files that differ between two commits. */
  otherChanges(from: string | undefined, to: string): string[] {
    const command = from ? ['diff-tree', from] : ['ls-tree'];
    const names = this.read(...command.toSpliced(1, 0, '-r', '-z', '--name-only'), to).split('\0');
    return names.filter((name) => name && name !== this.path);
  }

  bytesOf(blob: string): Buffer {
    return toBytes(this.read('cat-file', 'blob', blob));
  }

  /** The id that these bytes have as a blob. */
  idOf(bytes: Uint8Array, ...flags: string[]): string {
    return this.must(
      'hash the store',
      ['hash-object', ...flags, '--stdin'],
      fromBytes(Buffer.from(bytes)),
    ).trim();
  }

  writeBlob(bytes: Uint8Array): string {
    return this.idOf(bytes, '-w');
  }

  /** Makes a commit that differs from its first parent in this file alone. No branch has it yet. */
  commit(blob: string, parents: readonly string[], message: string): string {
    if (!this.ask('var', 'GIT_AUTHOR_IDENT') || !this.ask('var', 'GIT_COMMITTER_IDENT'))
      throw new ProblemError('failed', 'git needs your name and email address to commit the store', {
        reason: 'no-identity',
        fixes: ['set user.name and user.email with git config'],
      });
    // Plumbing does not read this setting by itself.
    const sign = this.ask('config', '--type=bool', 'commit.gpgSign') === 'true' ? ['-S'] : [];
    const tree = this.treeWith(blob, parents[0]);
    const args = ['commit-tree', ...sign, ...parents.flatMap((one) => ['-p', one]), '-m', message, tree];
    return this.must('commit the store', args).trim();
  }

  private treeWith(blob: string, commit: string | undefined): string {
    const folder = mkdtempSync(join(tmpdir(), 'multi-index-'));
    const inOwnIndex = (...args: string[]): string =>
      this.must('commit the store', ['-c', 'core.splitIndex=false', ...args], '', {
        GIT_INDEX_FILE: join(folder, 'index'),
      });
    try {
      inOwnIndex('read-tree', commit ?? '--empty');
      inOwnIndex(...this.stagingArgs(blob));
      // A partial clone would otherwise fetch every blob that it lacks.
      return inOwnIndex('write-tree', '--missing-ok').trim();
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  private stagingArgs(blob: string | undefined): string[] {
    return blob
      ? ['update-index', '--add', '--cacheinfo', FILE_MODE, blob, this.path]
      : ['update-index', '--force-remove', '--', this.path];
  }

  /** Sets the file's entry in the index, or without a blob removes it. */
  stage(blob: string | undefined): void {
    this.must('stage the store', this.stagingArgs(blob));
    // Until the entry has the file's times, scripts that use plumbing see the file as changed.
    if (blob) this.run(['add', '--refresh', '--', this.path]);
  }

  /** Moves a branch, provided that it still stands at `from`. */
  moveBranch(ref: string, from: string | undefined, to: string): void {
    this.must('move the branch', ['update-ref', '-m', 'multi sync', ref, to, from ?? '']);
  }
}

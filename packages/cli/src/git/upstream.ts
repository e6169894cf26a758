// The remote branch that a checkout pulls from.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Fix } from '@git-credential-multi/core';
import { changedMeanwhile, ProblemError, programPath } from '@git-credential-multi/core/internal/kit';
import type { History } from './history';

/** The file that git keeps during each operation, and that operation's command. */
const OPERATIONS = {
  'rebase-merge': 'rebase',
  'rebase-apply/applying': 'am',
  'rebase-apply': 'rebase',
  MERGE_HEAD: 'merge',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
};

function refusal(reason: string, message: string, ...fixes: Fix[]): ProblemError {
  return new ProblemError('failed', message, { reason, fixes });
}

/** The branch that is checked out, such as `refs/heads/main`. It fails while the user is in the middle of something. */
export function currentBranch(history: History): string {
  const { checkout, top } = history;
  const [, operation] = Object.entries(OPERATIONS).find(([file]) => existsSync(checkout.gitPath(file))) ?? [];
  if (operation)
    throw refusal('in-progress', `a git ${operation} is in progress in ${top}`, 'finish it', {
      say: 'give it up with',
      run: checkout.command(operation, '--abort'),
    });
  const branch = history.ask('symbolic-ref', '--quiet', 'HEAD');
  if (!branch)
    throw refusal('detached-head', `${top} is not on a branch`, {
      say: 'switch to one with',
      run: checkout.command('switch', 'BRANCH'),
    });
  return branch;
}

function shortName(ref: string): string {
  return ref.replace(/^refs\/heads\//, '');
}

export class Upstream {
  /** The local branch. */
  readonly branch: string;
  private readonly remote: string;
  private readonly ref: string;
  /** Each contact with the remote may cost the user a password, so a commit is fetched once. */
  private fetched?: string;

  constructor(private readonly history: History) {
    this.branch = currentBranch(history);
    const setting = (name: string): string | undefined =>
      history.ask('config', `branch.${shortName(this.branch)}.${name}`);
    const remotes = history.ask('remote')?.split('\n') ?? [];
    // A bare clone sets no upstream, though it has an origin with the same branches.
    this.remote = setting('remote') ?? (remotes.length === 1 && remotes[0] ? remotes[0] : 'origin');
    this.ref = setting('merge') ?? this.branch;
    if (!remotes.includes(this.remote))
      throw refusal(
        'no-upstream',
        `the branch ${shortName(this.branch)} in ${history.top} has no remote to sync with`,
        remotes[0]
          ? this.pushFix('choose one with', remotes[0])
          : { say: 'add one with', run: history.checkout.command('remote', 'add', 'origin', 'URL') },
      );
  }

  /** Such as `origin/main`. */
  get name(): string {
    return `${this.remote}/${shortName(this.ref)}`;
  }

  private pushFix(say: string, remote: string): Fix {
    return { say, run: this.history.checkout.command('push', '-u', remote, shortName(this.branch)) };
  }

  /** Git has the terminal and no deadline, as in the user's own pull: it may ask for a login, or run a hook. */
  private contact(...args: string[]): { ok: boolean; stdout: string } {
    const { status, stdout } = spawnSync(programPath('git'), ['-C', this.history.top, ...args], {
      env: this.history.checkout.env,
      stdio: ['inherit', 'pipe', 'inherit'],
      encoding: 'utf8',
    });
    return { ok: status === 0, stdout };
  }

  private mustFetch(...args: string[]): string {
    const { ok, stdout } = this.contact(...args);
    if (ok) return stdout;
    throw new ProblemError('unreachable', `git could not fetch ${this.name}`, {
      reason: 'fetch-failed',
      fixes: ["see git's message above"],
    });
  }

  /** The commit that the remote branch has now, or nothing if there is no such branch. */
  tip(): string | undefined {
    const rows = this.mustFetch('ls-remote', '--', this.remote, this.ref).split('\n');
    return rows.map((row) => row.split('\t')).find(([, ref]) => ref === this.ref)?.[0];
  }

  /** Fetches the remote branch, and gives its commit. It gives nothing if neither branch has a commit yet. */
  fetch(): string | undefined {
    const { history, name } = this;
    const [tip, head] = [this.tip(), history.head];
    if (!tip && head)
      throw refusal(
        'no-upstream',
        `there is no branch ${name} yet, and multi sync does not push your own commits`,
        this.pushFix('push them with', this.remote),
      );
    if (!tip || tip === this.fetched || history.mergeBase(head, tip) === tip) return tip;

    const onlyThis = ['--no-tags', '--no-prune', '--no-recurse-submodules'];
    this.mustFetch('fetch', '--quiet', ...onlyThis, '--', this.remote, this.ref);
    if (history.ask('cat-file', '-t', tip) !== 'commit') throw changedMeanwhile(name);
    if (head && !history.mergeBase(head, tip))
      throw refusal(
        'unrelated-history',
        `${history.top} and ${name} have no commit in common`,
        'check that the remote is the right one',
      );
    return (this.fetched = tip);
  }

  /** Gives false if someone else has pushed since the branch stood at `tip`. */
  push(commit: string, tip: string | undefined): boolean {
    const onlyThis = ['--no-follow-tags', '--no-recurse-submodules'];
    const push = ['push', '--quiet', ...onlyThis, '--', this.remote, `${commit}:${this.ref}`];
    // Git's advice is to pull, which the caller does by itself.
    if (this.contact('-c', 'advice.pushUpdateRejected=false', ...push).ok) return true;
    if (this.tip() !== tip) return false;
    throw refusal('push-failed', `git could not push to ${this.name}`, "see git's message above");
  }
}

import { SIDES } from '@git-credential-multi/core/internal/entries';
import {
  errorOf,
  explaining,
  InputError,
  type Problem,
  problemOf,
  realPath,
} from '@git-credential-multi/core/internal/kit';
import { Flags } from '@oclif/core';
import { continueJoin } from '../changes/sync/join';
import { type PendingJoin, pendingJoins } from '../changes/sync/pending-joins';
import type { Choices } from '../changes/sync/merger';
import { syncStore } from '../changes/sync/sync-store';
import { syncTarget, trackedStores } from '../changes/sync/target';
import type { OpenStore } from '../stores/open-store';
import { EXIT_CODES } from './support/failure';
import { FINGERPRINTS } from './support/flags';
import { StoreCommand } from './support/store-command';
import { reportJoin, reportSync, sayInSync, type SyncReport } from './support/sync-report';

export class Sync extends StoreCommand {
  static override summary = 'Commit, pull and push the stores that live in a git repository';
  static override description =
    'It merges each store with the remote\'s entry by entry, and finishes a "multi join". It changes no other file, and does not push your own commits. Without store flags, it takes every store that git uses and that a repository tracks.';
  static override examples = ['multi sync', 'multi sync -f ~/team/team.enc'];
  static override enableJsonFlag = true;
  static override flags = {
    'on-conflict': Flags.option({
      options: SIDES,
      summary: "the side that wins where neither is known to be later; theirs is the remote's",
    })(),
    trust: Flags.string({ ...FINGERPRINTS, summary: 'approve this key; may repeat' }),
    drop: Flags.string({ ...FINGERPRINTS, summary: 'leave this key out of a merge; may repeat' }),
  };

  async run(): Promise<{ stores: SyncReport[] }> {
    const { flags } = await this.parse(Sync);
    const { trust = [], drop = [], 'on-conflict': onConflict } = flags;
    const words = [
      ...(onConflict ? ['--on-conflict', onConflict] : []),
      ...trust.flatMap((one) => ['--trust', one]),
      ...drop.flatMap((one) => ['--drop', one]),
    ];
    const choices = { trust, drop, onConflict, flags: words };

    const spec = this.namedSpec(flags);
    const found = spec ? [this.app.open(spec)] : trackedStores(this.app);
    const isFor = ({ file }: PendingJoin, { versions }: OpenStore): boolean =>
      !!versions && realPath(versions.file) === file;
    const joins = pendingJoins().filter((join) => !spec || found.some((store) => isFor(join, store)));
    const others = found.filter((store) => !joins.some((join) => isFor(join, store)));
    if (!joins.length && !others.length)
      throw new InputError('none of the stores that git uses is tracked in a git repository', {
        reason: 'no-repository',
        fixes: [
          { say: 'to put yours into one, run', run: ['multi', 'join', 'CLONE/credentials.enc'] },
          'for a bare repository, set GIT_DIR and GIT_WORK_TREE',
        ],
      });

    // A store that fails does not hold up the others.
    const [stores, failures]: [SyncReport[], Problem[]] = [[], []];
    for (const join of joins)
      await this.finishJoin(join, choices).then(
        (report) => stores.push(report),
        (error: unknown) => failures.push(joinFailure(join, problemOf(error))),
      );
    for (const store of others)
      await this.sync(store, choices).then(
        (report) => stores.push(report),
        (error: unknown) => failures.push(syncFailure(store, problemOf(error))),
      );

    const failure = failures.pop();
    failures.forEach(this.ui.note);
    if (failure) throw Object.assign(errorOf(failure), { json: { stores } });
    if (stores.some(({ state }) => state === 'waiting')) process.exitCode = EXIT_CODES.locked;
    else for (const report of stores) sayInSync(this.ui, report);
    return { stores };
  }

  private async finishJoin(join: PendingJoin, choices: Choices): Promise<SyncReport> {
    return reportJoin(this.ui, await continueJoin(this.app, join, choices));
  }

  private async sync(store: OpenStore, choices: Choices): Promise<SyncReport> {
    const target = syncTarget(this.app, store);
    return reportSync(this.ui, target, await syncStore(this.app, target, choices));
  }
}

function joinFailure({ file }: PendingJoin, cause: Problem): Problem {
  const cancel = { say: 'to stop waiting for that store, run', run: ['multi', 'join', file, '--cancel'] };
  const fixes = [...(cause.fixes ?? []), ...(cause.code === 'invalid' ? [cancel] : [])];
  return { ...explaining(`${file} is not joined yet`, cause), fixes };
}

function syncFailure(store: OpenStore, cause: Problem): Problem {
  return explaining(`${store.id} was not synced`, cause);
}

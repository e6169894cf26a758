// `multi sync` for one store. The merge is made in memory and committed straight onto the remote branch, so the user's
// own commits stay unpublished, and nothing here changes until the push has succeeded.
import { type Version, withLock } from '@git-credential-multi/core';
import { changedMeanwhile, lockPath, ProblemError } from '@git-credential-multi/core/internal/kit';
import type { App } from '../../stores/app';
import type { StoreChanges } from '../merge-versions';
import { adopt } from './adopt';
import { type Choices, SyncMerger, type SyncSides } from './merger';
import { localVersion, remoteVersion, type SyncTarget } from './target';

/** Another round is needed when someone else pushes first, or git saves a login in the store meanwhile. */
const MAX_ROUNDS = 5;

export interface SyncResult {
  /** What changed in the store on this machine, and what changed in the remote's. */
  readonly received: StoreChanges;
  readonly sent: StoreChanges;
  readonly pushed: boolean;
  readonly contested: readonly string[];
  /** In a join: the machine's earlier entries that gave way to the shared store's, and are restorable. */
  readonly setAside: readonly string[];
  /** The other files that the remote has changed. While there are any, the local branch cannot follow it. */
  readonly notPulled: readonly string[];
}

/** `extra` is another store to merge in, such as the one that this machine had before it joined. */
export function syncStore(
  app: App,
  target: SyncTarget,
  choices: Choices,
  extra?: Version,
): Promise<SyncResult> {
  const lock = lockPath(app.context.configDir, 'sync', target.history.top);
  return withLock(lock, () => syncInRounds(app, target, new SyncMerger(app, target, choices), extra));
}

async function syncInRounds(
  app: App,
  target: SyncTarget,
  merger: SyncMerger,
  extra?: Version,
): Promise<SyncResult> {
  const { history, upstream, versions } = target;
  const { head } = history;
  /** The remote's version before this command, and the local version that the remote has taken in since. */
  let pushed: { onto?: Version; from?: Version } | undefined;

  for (let round = 1; round <= MAX_ROUNDS; round++) {
    const tip = upstream.fetch();
    // The store is read only now, since git may have saved the login of that fetch in it.
    const sides = sidesOf(target, head, tip);
    const { ours, theirs } = sides;
    const merged = await merger.merge({ ...sides, base: pushed?.from ?? sides.base }, extra);
    const received = await merger.changes(extra ?? ours, merged);
    const sent = await merger.changes(pushed ? pushed.onto : theirs, merged);

    const blob = history.writeBlob(merged.bytes);
    const isShared = tip !== undefined && blob === history.blobAt(tip);
    const commit = isShared ? tip : history.commit(blob, tip ? [tip] : [], `Update ${history.path}`);
    const notPulled = history.otherChanges(history.mergeBase(head, tip), commit);
    const newHead = notPulled.length ? head : headAfter(target, head, commit, blob);
    if (!isShared) {
      if (!upstream.push(commit, tip)) {
        app.ui.note(`${upstream.name} has changed meanwhile, so the store is merged again`);
        continue;
      }
      pushed = { onto: pushed ? pushed.onto : theirs, from: ours };
    }

    if (await adopt(target, { ours, merged, blob, head, newHead, trust: merger.trust })) {
      merger.notes.forEach(app.ui.note);
      const { contested, setAside } = merger;
      return { received, sent, pushed: !!pushed, contested, setAside, notPulled };
    }
  }
  throw changedMeanwhile(`${versions.file} or ${upstream.name}`);
}

function sidesOf(target: SyncTarget, head: string | undefined, tip: string | undefined): SyncSides {
  const { history, upstream, versions } = target;
  const { checkout, stagedBlob } = history;
  const [ours, theirs] = [localVersion(versions), remoteVersion(target, tip)];
  if (!ours && stagedBlob)
    throw new ProblemError('unreachable', `${checkout.file} has been deleted`, {
      reason: 'missing',
      fixes: [{ say: 'bring it back with', run: checkout.command('restore', '--', history.path) }],
    });
  const ancestor = history.mergeBase(head, tip);
  const ancestorBlob = history.blobAt(ancestor);
  if (!theirs && ancestorBlob)
    throw new ProblemError('failed', `someone has removed or renamed ${history.path} in ${upstream.name}`, {
      reason: 'removed-upstream',
      fixes: [
        { say: 'see who with', run: checkout.command('log', '-1', '--stat', tip ?? '', '--', history.path) },
      ],
    });

  // A branch that could not follow the remote has a store that is ahead of it. So the base is the newest local version
  // that the remote has had too. With an older one, what the remote has added and removed since would come back.
  const since = tip ? history.blobsBetween(ancestor, tip) : [];
  const locals = [ours && history.idOf(ours.bytes), stagedBlob, history.blobAt(head)];
  const shared = locals.find((blob) => blob && [ancestorBlob, ...since].includes(blob)) ?? ancestorBlob;
  const version = (blob: string): Version => ({
    name: `an earlier version of ${history.path}`,
    bytes: history.bytesOf(blob),
  });
  return {
    ours,
    theirs,
    base: shared ? version(shared) : undefined,
    between: () => (shared === ancestorBlob ? since.map(version) : []),
  };
}

/** Where the local branch goes to have `commit`, which brings no change but the store's. */
function headAfter(
  { history, upstream }: SyncTarget,
  head: string | undefined,
  commit: string,
  blob: string,
): string {
  const ancestor = history.mergeBase(head, commit);
  if (!head || ancestor === head) return commit;
  if (ancestor === commit) return head;
  // The user has commits of their own. A merge keeps them as they are, and lets a plain `git push` publish them.
  return history.commit(blob, [head, commit], `Merge ${history.path} from ${upstream.name}`);
}

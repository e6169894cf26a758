// A store that lies in a clone, as `multi sync` and `multi join` work on it.
import { readFileIfExists, type Version, type Versions } from '@git-credential-multi/core';
import { DEFAULT_KEEP_DAYS } from '@git-credential-multi/core/internal/entries';
import { InputError, type Problem, ProblemError } from '@git-credential-multi/core/internal/kit';
import { Checkout } from '../../git/checkout';
import { liveLines } from '../../git/find-lines';
import { History } from '../../git/history';
import { Upstream } from '../../git/upstream';
import type { App } from '../../stores/app';
import { chainOf, type ConfiguredStore, distinctStores } from '../../stores/chain';
import { helperLineOf } from '../../stores/helper-line';
import type { OpenStore } from '../../stores/open-store';
import { DEFAULT_STORE } from '../../stores/spec';
import { mergeCommand, versionsOf } from '../merge-versions';

export interface SyncTarget {
  readonly store: OpenStore;
  readonly versions: Versions;
  readonly history: History;
  readonly upstream: Upstream;
  /** Git only reads the store, as it does a team's. Reading needs no key to be approved. */
  readonly isReadOnly: boolean;
  /** How long an entry that loses a merge stays restorable. */
  readonly keepDays: number;
}

/** Fails unless the store's repository is in a state to be synced. */
export function syncTarget(app: App, store: OpenStore): SyncTarget {
  const versions = versionsOf(store);
  const checkout = Checkout.of(versions.file);
  if (!checkout)
    throw new InputError(`${versions.file} is not in a clone of a git repository`, {
      reason: 'no-repository',
      fixes: ['check the path', 'for a bare repository, set GIT_DIR and GIT_WORK_TREE'],
    });
  const history = new History(checkout);
  const upstream = new Upstream(history);
  if (checkout.stages().theirs)
    throw new ProblemError('failed', `git's merge of ${checkout.file} is not finished`, {
      reason: 'in-progress',
      fixes: [{ run: mergeCommand(store) }],
    });
  const [, , filter] = checkout.git('check-attr', '-z', 'filter', '--', checkout.here).stdout.split('\0');
  if (filter && !['unspecified', 'unset'].includes(filter))
    throw new InputError(
      `git passes ${checkout.file} through the filter ${filter}, which multi sync cannot do`,
      {
        reason: 'filtered',
        fixes: ['take the file out of that filter in .gitattributes, since it is encrypted already'],
      },
    );
  const { role = 'own', helper } = placeInGit(app, store) ?? {};
  // With --keep-erased 0, a merge would otherwise lose a secret that nobody erased.
  const keepDays = (helper && helperLineOf(helper).policy.keepErasedDays) || DEFAULT_KEEP_DAYS;
  return { store, versions, history, upstream, isReadOnly: role !== 'own', keepDays };
}

function storesInUse(app: App, passOver?: (problem: Problem) => void): ConfiguredStore[] {
  return distinctStores(chainOf(app, liveLines(app.git), passOver));
}

/** How git's helper lines use a store, if one names it. */
export function placeInGit(app: App, { id }: OpenStore): ConfiguredStore | undefined {
  return storesInUse(app).find(({ store }) => store.id === id);
}

export function localVersion({ file }: Versions): Version | undefined {
  const bytes = readFileIfExists(file);
  return bytes && { name: file, bytes };
}

/** The store as a commit of the remote branch has it. */
export function remoteVersion(
  { history, upstream }: SyncTarget,
  tip: string | undefined,
): Version | undefined {
  const blob = history.blobAt(tip);
  return blob ? { name: `${history.path} in ${upstream.name}`, bytes: history.bytesOf(blob) } : undefined;
}

/** The stores that git uses and that a repository tracks. One that merely lies in a work tree is not meant to be pushed. */
export function trackedStores(app: App): OpenStore[] {
  const inUse = storesInUse(app, app.ui.note)
    // The user's own stores come last, since git saves the logins of the other fetches in them.
    .sort((a, b) => Number(a.role === 'own') - Number(b.role === 'own'))
    // Git only reads some of them, but a sync writes to all.
    .map(({ store, helper }) => app.open(store.spec, { agent: helper && helperLineOf(helper).agent }));
  return (inUse.length ? inUse : [app.open(DEFAULT_STORE)]).filter(
    ({ versions }) => versions && Checkout.of(versions.file)?.isTracked,
  );
}

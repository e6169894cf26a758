// Joining a store in a repository. `multi join` notes the wish, and `multi sync` carries it out once a key of this
// machine opens the store. Until then git keeps the store that it has.
import { hostname } from 'node:os';
import type { Recipient, Version, Versions } from '@git-credential-multi/core';
import { changedMeanwhile, InputError, quoteWord, realPath } from '@git-credential-multi/core/internal/kit';
import { GLOBAL } from '../../git/find-lines';
import { App } from '../../stores/app';
import type { OpenStore } from '../../stores/open-store';
import { DEFAULT_BACKEND, type StoreSpec, wordsFromSpec } from '../../stores/spec';
import { confirm } from '../../system/questions';
import { portableWord } from '../line-text';
import { linkStore } from './link-store';
import { forgetJoin, type PendingJoin, pendingJoins, saveJoin } from './pending-joins';
import { generalSpec } from '../plan-setup';
import { setUp } from '../setup';
import { addStoreDrivers } from '../store-drivers';
import { type Choices, readIfOpens } from './merger';
import { type SyncResult, syncStore } from './sync-store';
import { localVersion, placeInGit, remoteVersion, type SyncTarget, syncTarget } from './target';

/** The store does not open on this machine yet. */
export interface Waiting {
  readonly publicKey: string;
  /** What to run on a machine that can open the store, quoted for a shell. */
  readonly command: string;
}

export interface Joined extends SyncResult {
  readonly approved: readonly Recipient[];
  /** Where the machine's earlier store is now, if it had one. */
  readonly earlierStore?: string;
}

export type JoinProgress = { readonly target: SyncTarget } & ({ waiting: Waiting } | { joined: Joined });

type JoinRequest = Omit<PendingJoin, 'keys'>;

/** A join's two stores, as they are now. */
interface Stores {
  readonly target: SyncTarget;
  readonly own: OpenStore;
  /** The own store, if the shared one is to take its place. */
  readonly replaced?: Versions;
  /** The shared store's newest version, unless this machine is the first to put one there. */
  readonly shared?: Version;
}

function openStores(app: App, { file, also, own: named }: JoinRequest): Stores {
  const own = app.open(named ?? generalSpec(app.git));
  const isFile = own.spec.backend === DEFAULT_BACKEND;
  // The keys that open the own store are the ones to open the shared store with.
  const store = app.open({ backend: DEFAULT_BACKEND, options: { ...(isFile && own.spec.options), file } });
  if (also && own.id === store.id)
    throw new InputError(`--also names ${file}, which is your own store`, { fixes: ['leave out --also'] });
  if (!also && placeInGit(app, store)?.role === 'also')
    throw new InputError(`git only reads ${file}, so your own logins do not belong in it`, {
      reason: 'shared-store',
      fixes: [{ run: ['multi', 'join', file, '--also'] }],
    });
  if (!also && !isFile)
    throw new InputError(
      `git keeps your logins in ${own.id}, and only a store that is one file can be shared`,
      {
        fixes: [
          {
            say: 'move them into a file with',
            run: ['multi', 'migrate', '--to', DEFAULT_BACKEND, '--switch'],
          },
          { say: 'to have git only read the shared store, run', run: ['multi', 'join', file, '--also'] },
        ],
      },
    );

  const target = { ...syncTarget(app, store), isReadOnly: also };
  const shared = remoteVersion(target, target.upstream.fetch()) ?? localVersion(target.versions);
  return { target, own, shared, replaced: also || own.id === store.id ? undefined : own.versions };
}

/** Joins at once if the store opens here, and otherwise leaves the rest to `continueJoin`. */
export async function startJoin(app: App, request: JoinRequest, yes: boolean): Promise<JoinProgress> {
  const { file, also } = request;
  const stores = openStores(app, request);
  const { target, own, replaced, shared } = stores;
  const earlier = replaced && localVersion(replaced);
  if (!shared && !earlier)
    throw new InputError(`there is no store at ${file}, here or in ${target.upstream.name}`, {
      reason: 'no-store',
      fixes: [
        'check the path',
        ...(replaced ? [{ say: 'to make a store first, run', run: ['multi', 'setup'] }] : []),
      ],
    });
  const isLockedOut = shared && !(await readIfOpens(target.versions, shared));
  // A mistyped path must not start a second store, and a forgotten --also must not give a team the user's logins.
  if (replaced) {
    app.ui.log(
      shared
        ? `${file} will become this machine's store, and take in the logins that you have here. Everyone who can open it can read them. For a team's store, use --also.`
        : `There is no store at ${file} yet. Yours will move there, and be pushed to ${target.upstream.name}.`,
    );
    await confirm('Continue?', yes);
  }
  // The logins of git's earlier helpers go into the own store first, so that they too stay behind the shared ones.
  if (own.id !== target.store.id && !placeInGit(app, own))
    await setUp(app, { ...SETUP, named: request.own, yes });

  // Asking again must not approve a key that has appeared since the first time.
  const keys =
    pendingJoins().find((one) => one.file === file)?.keys ??
    (isLockedOut && !also ? (target.versions.fingerprints?.(shared) ?? []) : []);
  const pending = { ...request, keys };
  saveJoin(pending);
  return advance(app, pending, stores, { trust: [], drop: [], flags: [] });
}

export function continueJoin(app: App, pending: PendingJoin, choices: Choices): Promise<JoinProgress> {
  return advance(app, pending, openStores(app, pending), choices);
}

async function advance(
  app: App,
  pending: PendingJoin,
  stores: Stores,
  given: Choices,
): Promise<JoinProgress> {
  const { target, own, replaced, shared } = stores;
  const contents = shared && (await readIfOpens(target.versions, shared));
  if (shared && !contents) return { target, waiting: await requestFor(target.store, pending) };

  // A key that was removed and has come back needs the user's own approval.
  const noted = (contents?.recipients ?? []).filter(
    ({ fingerprint, returned }) => pending.keys.includes(fingerprint) && !returned,
  );
  // A store that moves into the repository takes its approvals along.
  const moving = shared ? [] : ((await own.recipients?.list()) ?? []).filter(({ trusted }) => trusted);
  const trust = [...given.trust, ...[...noted, ...moving].map(({ fingerprint }) => fingerprint)];
  const choices = { ...given, trust };
  const { result, earlierStore, isLinked } = replaced
    ? await replaceOwnStore(app, target, replaced, choices)
    : { result: await syncStore(app, target, choices), earlierStore: undefined, isLinked: true };

  await pointGitAt(app, pending, isLinked ? own.spec : target.store.spec, target.store);
  forgetJoin(pending.file);
  const keys = (await target.store.recipients?.list()) ?? [];
  const approved = keys.filter(({ mine, trusted }) => trusted && !mine);
  return { target, joined: { ...result, approved, earlierStore } };
}

async function requestFor(store: OpenStore, { file, also }: PendingJoin): Promise<Waiting> {
  const [line = ''] = (await store.recipients?.mine()) ?? [];
  // The other machines show a key by its comment.
  const hasComment = line.split(' ').length > (line.startsWith('age1') ? 1 : 2);
  const publicKey = hasComment ? line : `${line} ${hostname()}`;
  const where = also ? ` -f ${portableWord(file)}` : '';
  return { publicKey, command: `multi keys:add ${quoteWord(publicKey)}${where}` };
}

/** Syncs with the own store merged in, and then puts a link to the shared store in its place. */
async function replaceOwnStore(
  app: App,
  target: SyncTarget,
  own: Versions,
  choices: Choices,
): Promise<{ result: SyncResult; earlierStore?: string; isLinked: boolean }> {
  let first: SyncResult | undefined;
  // Git may save the login of the push in the own store, which then has to be merged once more.
  for (let attempt = 1; attempt <= 3; attempt++) {
    const earlier = localVersion(own);
    const result = await syncStore(app, target, choices, earlier);
    first ??= result;
    const link = await linkStore(own.file, earlier, realPath(target.versions.file));
    if (link) return { result: { ...first, pushed: first.pushed || result.pushed }, ...link };
  }
  throw changedMeanwhile(own.file);
}

const SETUP = {
  place: GLOBAL,
  flags: {},
  takeOver: false,
  keepHelpers: false,
  verbose: false,
  dryRun: false,
};

/** Git's config often lies in the same dotfiles, so it is changed only if git does not reach the store yet. */
async function pointGitAt(
  before: App,
  { also, own }: PendingJoin,
  spec: StoreSpec,
  store: OpenStore,
): Promise<void> {
  // The stores that are open still have the ids from before the link.
  const app = new App(before.ui);
  app.mayUseAgent = before.mayUseAgent;
  if (placeInGit(app, store)) return addStoreDrivers(app);
  const line = also ? { named: own, flags: { also: [wordsFromSpec(store.spec)] } } : { named: spec };
  // A switch from other helpers would copy their logins over those of the shared store.
  await setUp(app, { ...SETUP, ...line, keepHelpers: true, yes: true });
}

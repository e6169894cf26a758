// What `multi sync` and `multi join` print, and what they give under --json.
import type { Recipient } from '@git-credential-multi/core';
import { someOf } from '@git-credential-multi/core/internal/kit';
import type { Joined, JoinProgress, Waiting } from '../../changes/sync/join';
import type { StoreChanges } from '../../changes/merge-versions';
import { keyName } from '../../changes/sync/merger';
import type { SyncResult } from '../../changes/sync/sync-store';
import type { SyncTarget } from '../../changes/sync/target';
import { commandOn } from '../../stores/open-store';
import type { Ui } from '../../system/ui';

type Key = Pick<Recipient, 'fingerprint' | 'comment'>;

/** One store in --json. */
export interface SyncReport extends SyncResult {
  readonly store: string;
  readonly upstream: string;
  readonly state: 'synced' | 'joined' | 'waiting';
  readonly unapproved: readonly Key[];
  readonly earlierStore: string | null;
  readonly publicKey: string | null;
  readonly command: string | null;
}

const NO_CHANGES: StoreChanges = { entries: [], recipients: [] };
const PAST = { add: 'added', change: 'changed', remove: 'removed' };

function blankReport({ store, upstream }: SyncTarget, state: SyncReport['state']): SyncReport {
  return {
    store: store.id,
    upstream: upstream.name,
    state,
    pushed: false,
    received: NO_CHANGES,
    sent: NO_CHANGES,
    contested: [],
    setAside: [],
    notPulled: [],
    unapproved: [],
    earlierStore: null,
    publicKey: null,
    command: null,
  };
}

function showChanges(ui: Ui, heading: string, { entries, recipients }: StoreChanges): void {
  const rows = [
    ...entries.map(({ action, key }) => [PAST[action], key]),
    ...recipients.map((key) => [PAST[key.action], `the key ${keyName(key)}`]),
  ];
  if (!rows.length) return;
  ui.log(heading);
  ui.table(rows, '  ');
}

export async function reportSync(ui: Ui, target: SyncTarget, result: SyncResult): Promise<SyncReport> {
  const { store, history, upstream } = target;
  const { received, sent, pushed, contested, setAside, notPulled } = result;
  showChanges(ui, `Received from ${upstream.name}:`, received);
  showChanges(ui, `Sent to ${upstream.name}:`, sent);
  if (notPulled.length)
    ui.log({
      message: `${upstream.name} also has changes to ${someOf(notPulled)}, which multi sync leaves to you`,
      fixes: [{ say: 'to get them, run', run: history.checkout.command('pull', '--rebase', '--autostash') }],
    });

  const keys = (await store.recipients?.list()) ?? [];
  const unapproved = keys.flatMap(({ fingerprint, comment, trusted }) =>
    trusted ? [] : { fingerprint, comment },
  );
  if (unapproved.length && !target.isReadOnly)
    ui.note({
      message: `this machine saves nothing in ${history.checkout.file} until you approve ${someOf(unapproved.map(keyName))}`,
      fixes: [{ run: commandOn(store, 'keys:trust') }],
    });
  return {
    ...blankReport(target, 'synced'),
    pushed,
    received,
    sent,
    contested,
    setAside,
    notPulled,
    unapproved,
  };
}

export async function reportJoin(ui: Ui, progress: JoinProgress): Promise<SyncReport> {
  const { target } = progress;
  return 'waiting' in progress
    ? reportWaiting(ui, target, progress.waiting)
    : reportJoined(ui, target, progress.joined);
}

function reportWaiting(ui: Ui, target: SyncTarget, waiting: Waiting): SyncReport {
  ui.log(`This machine is waiting to be let into ${target.versions.file}.`);
  ui.log('On a machine that can open that store, run this command, and then "multi sync":');
  ui.log();
  ui.log(`  ${waiting.command}`);
  ui.log();
  ui.log('Then run "multi sync" here. Until then, git keeps the logins that it has.');
  return { ...blankReport(target, 'waiting'), ...waiting };
}

async function reportJoined(ui: Ui, target: SyncTarget, joined: Joined): Promise<SyncReport> {
  const { approved, earlierStore = null } = joined;
  const report = await reportSync(ui, target, joined);
  if (joined.setAside.length)
    ui.log({
      message: `For ${someOf(joined.setAside)}, git now uses the shared store's secret instead of this machine's`,
      fixes: [{ say: 'to see what you can bring back, run', run: ['multi', 'restore'] }],
    });
  for (const key of approved) ui.log(`Approved the key ${keyName(key)}.`);
  if (earlierStore) ui.log(`Your earlier store is kept as ${earlierStore}. Git no longer uses it.`);
  ui.log(`Git now gets logins from ${target.versions.file}.`);
  return { ...report, state: 'joined', earlierStore };
}

/** A command's last words, which it says only once nothing can fail any more. */
export function sayInSync(ui: Ui, { store, upstream }: SyncReport): void {
  ui.log(`${store} is in sync with ${upstream}.`);
}

// Carries out a plan. Every command changes a store, git's config or a plaintext file through this file. The steps are
// ordered so that git still has its logins after a crash at any point, and running the command again finishes the work.
import type { Fix } from '@git-credential-multi/core';
import { entryName } from '@git-credential-multi/core/internal/entries';
import { errorOf, explaining, type ProblemError } from '@git-credential-multi/core/internal/kit';
import type { ConfigEdit } from '../git/config';
import { assertWritable, writeConfig } from '../git/edit-config';
import { withGitLock } from '../git/git-lock';
import { isOurs } from '../git/helper-lines';
import type { App } from '../stores/app';
import { commandOn } from '../stores/open-store';
import { forgetRejections } from '../stores/rejections';
import { canAsk, confirm } from '../system/questions';
import { type ChangedAnswer, type ChangedAnswers, compareAnswers, lossProblem } from './compare-answers';
import { confirmSharedWrite } from './consent';
import { installLauncher } from './launcher';
import { deleteFiles } from './plaintext-files';
import { configAfter, type Plan, stagesOf } from './plan';
import { addStoreDrivers, removeStoreDrivers } from './store-drivers';
import { NOTHING_REMOVED, type Removed, removeEntries, writeEntries } from './write-entries';

/** How the user sees a plan and agrees to it. */
export interface Consent {
  /** Prints the plan. */
  readonly show?: () => void;
  readonly dryRun?: boolean;
  /** If there is no question, the user is asked only when git would lose a login. */
  readonly question?: string;
  /** The answer that pressing Enter gives. */
  readonly usual?: boolean;
  readonly yes?: boolean;
}

export interface Report extends ChangedAnswers, Removed {}

export async function apply(plan: Plan, app: App, consent: Consent = {}): Promise<Report> {
  const answers = plan.answers
    ? await compareAnswers(app, { otherLogins: plan.otherLogins }, stagesOf(plan))
    : { lost: [], gained: [] };
  if (!consent.dryRun) await assertPossible(plan, app);
  consent.show?.();
  if (!consent.dryRun) await agree(plan, answers, app, consent);
  else if (answers.lost.length) app.ui.note(lossProblem(answers.lost));
  return { ...answers, ...(consent.dryRun ? NOTHING_REMOVED : await carryOut(plan, app)) };
}

/** Checks for anything that would stop the plan halfway, before the first change is made. */
async function assertPossible(plan: Plan, app: App): Promise<void> {
  if (plan.config ?? plan.lastConfig) await assertWritable(app.git, configAfter(app.git, plan));
  for (const { source, isDeleted } of plan.files ?? [])
    if (isDeleted) await withGitLock(source.name, () => undefined);
  for (const step of [plan.write, plan.removal])
    if (step) await confirmSharedWrite(app, step.store, [...step.seen.keys()]);
}

async function agree(
  plan: Plan,
  { lost }: ChangedAnswers,
  app: App,
  { question, usual, yes = false }: Consent,
): Promise<void> {
  const mustKeep = plan.answers === 'keep';
  if (lost.length && mustKeep && !canAsk()) throw refusal(plan, lost);
  if (lost.length) app.ui.note(lossProblem(lost));
  if (lost.length && canAsk() && (mustKeep || !yes)) await confirm(question ?? 'Continue anyway?', false);
  else if (question) await confirm(question, yes, usual);
}

function refusal({ write }: Plan, lost: readonly ChangedAnswer[]): ProblemError {
  const fixes: Fix[] = ['to go ahead anyway, run this command in a terminal and confirm'];
  // Only an entry that is in the store already can be removed.
  const { store, key = '' } = lost.find(({ instead }) => instead)?.instead ?? {};
  if (write && write.store.id === store && !write.verify?.includes(key))
    fixes.push({
      say: 'if that entry is out of date, first run',
      run: commandOn(write.store, 'rm', entryName(key)),
    });
  return errorOf({ ...explaining('nothing was changed', lossProblem(lost)), fixes });
}

async function carryOut(plan: Plan, app: App): Promise<Removed> {
  const {
    testLine,
    write,
    config = [],
    revoke,
    signOut,
    removal,
    files = [],
    lastConfig = [],
    drivers,
  } = plan;
  const linesBefore = drivers ? app.git.helpers : [];
  if (testLine ?? config.some((edit) => 'add' in edit && isOurs(edit.add))) await installLauncher(app.ui);
  await testLine?.();
  if (write) await writeEntries(write);
  await editConfig(app, config);
  await plan.dockerConfig?.();

  await revoke?.();
  await signOut?.();
  const removed = removal ? await removeEntries(removal) : NOTHING_REMOVED;
  if (removal) forgetRejections(removal.store, removal.keys);
  await deleteFiles(files);
  await editConfig(app, lastConfig);
  if (drivers === 'add') addStoreDrivers(app);
  if (drivers === 'remove') removeStoreDrivers(app, linesBefore);
  return removed;
}

async function editConfig(app: App, edits: readonly ConfigEdit[]): Promise<void> {
  if (!edits.length) return;
  const edited = app.git.with(edits);
  await writeConfig(app.git, edited);
  app.git = edited;
}

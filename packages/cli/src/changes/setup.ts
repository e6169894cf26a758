// `multi setup`: tests a helper line, and switches git to it from git's earlier helpers. With --take-over, it also
// imports plaintext files and deletes them.
import {
  counted,
  errorOf,
  explaining,
  InputError,
  type Problem,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { isHelper } from '../git/config';
import { type Place, setupCommand } from '../git/find-lines';
import { isOurs } from '../git/helper-lines';
import { isStoreHelper } from '../git/plaintext-helpers';
import { knowsTokens } from '../git/run-git';
import { startAgent } from '../stores/agent/control';
import type { App } from '../stores/app';
import { parseHelperLine, sourceLinesOf } from '../stores/helper-line';
import { HelperSource } from '../stores/helper-source';
import type { OpenStore } from '../stores/open-store';
import { checkStore } from '../stores/self-check';
import { secretVariables, type StoreSpec, storeWords } from '../stores/spec';
import { askYesNo, canAsk } from '../system/questions';
import { apply } from './apply';
import { openForCopy } from './batches';
import { urlsOf } from './compare-answers';
import { itemsTo, planCopy } from './copy';
import { type Row, rowsOf } from './copy-report';
import { assertDockerKeepsLogins } from './docker-guard';
import { helperValue } from './line-text';
import { configAfter, type Plan } from './plan';
import {
  isOwnStore,
  type LinePlan,
  mergeFlags,
  planLine,
  slowStore,
  suitsSignIn,
  type TypedFlags,
} from './plan-setup';
import { planSwitch, withoutSwitch } from './plan-switch';
import { planTakeOver } from './plan-take-over';
import { showLine, showLineText, showSwitch } from './show-setup';
import {
  NO_TAKE_OVER,
  offerTakeOver,
  reportTakeOver,
  sharedStoreQuestion,
  showTakeOver,
  type TakeOverReport,
} from './take-over';
import { type Proof, testLine } from './test-line';

export interface SetupOptions {
  readonly place: Place;
  /** The store that flags name. */
  readonly named?: StoreSpec;
  readonly flags: TypedFlags;
  readonly takeOver: boolean;
  readonly keepHelpers: boolean;
  readonly verbose: boolean;
  readonly dryRun: boolean;
  readonly yes: boolean;
}

/** What --json gives. */
export interface SetupResult {
  readonly store: string | null;
  readonly dryRun: boolean;
  /** What the switch and a take-over import. */
  readonly entries: readonly Row[];
  /**
   * `lost` and `gained` are null under --undo, which takes logins away from git on purpose and so does not compare
   * them.
   */
  readonly lost: readonly string[] | null;
  readonly gained: readonly string[] | null;
}

export interface SetupReport extends TakeOverReport {
  readonly result: SetupResult;
  readonly store: OpenStore;
  /** What the command says last, after any warnings. */
  readonly lastWords: readonly (string | Problem)[];
}

export async function setUp(app: App, options: SetupOptions): Promise<SetupReport> {
  const { place, dryRun } = options;
  let line = planLine(app, place, options.named, options.flags);
  const { store, old } = line;
  if (line.flags['read-only'] && options.takeOver)
    throw new InputError('--take-over needs a store that git may write, and this line has --read-only');
  for (const one of [store, ...line.also]) await assertWorks(app, one, one !== store);

  // --take-over implies --yes, unless git would stop using the store that it has now.
  const leaves = !!old && !isOwnStore(app, old, store) && !line.also.length;
  const yes = options.yes || (options.takeOver && !leaves);
  const mayAsk = !yes && !dryRun && canAsk();
  if (canAsk() && suitsSignIn(app.git, line))
    line = { ...line, flags: mergeFlags(line.flags, { 'sign-in': true }) };
  const slow = slowStore(app, line);
  if (
    slow &&
    mayAsk &&
    (await askYesNo(
      `${slow.id} is slow to ask. Have the agent answer git, and keep what it reads in memory?`,
      true,
    ))
  )
    line = { ...line, flags: mergeFlags(line.flags, { agent: true }) };

  const switching = options.keepHelpers
    ? withoutSwitch(app.git, place, line)
    : await planSwitch(app, place, line, options.takeOver);
  const { config, listings, incoming, onConflict } = switching;
  const takeOver = options.takeOver ? await planTakeOver(app, config, place, store, switching) : undefined;
  const copy =
    takeOver?.copy ??
    (incoming.length
      ? await planCopy(incoming, openForCopy(app, store), { onConflict, now: Date.now() })
      : undefined);
  let proof = undefined as Proof | undefined;
  // Comparing reads whole stores, so skip it if git has no helper whose answers can be worked out.
  const hasAnswers = app.git.everywhere.some((one) => isHelper(one) && (isOurs(one) || isStoreHelper(one)));
  const plan: Plan = {
    write: copy?.write,
    ...takeOver?.plan,
    testLine: async () =>
      void (proof = await prove(app, switching.line, options.takeOver || listings.length > 0)),
    config: [...config, ...(takeOver?.plan.config ?? [])],
    otherLogins: switching.logins,
    drivers: 'add',
    answers: takeOver ? 'keep' : hasAnswers || dryRun || copy ? 'report' : undefined,
  };
  await assertDockerKeepsLogins(app, configAfter(app.git, plan));
  const show = (): void => {
    showLine(app, place, switching.line, leaves);
    if (dryRun || options.verbose) showLineText(app, place, switching.line);
    showSwitch(app.ui, place, switching, takeOver ? undefined : copy);
    if (takeOver) showTakeOver(app.ui, takeOver);
  };
  const ownQuestion = config.length ? 'Continue?' : undefined;
  const sharedQuestion = takeOver && !dryRun && (await sharedStoreQuestion(takeOver));
  const consent = sharedQuestion ? { question: sharedQuestion } : { question: ownQuestion, usual: true, yes };
  const { lost, gained } = await apply(plan, app, { ...consent, show, dryRun });

  const result = {
    store: store.id,
    dryRun,
    entries: copy ? rowsOf(copy) : [],
    lost: urlsOf(lost),
    gained: urlsOf(gained),
  };
  if (!proof) return { ...NO_TAKE_OVER, result, store, lastWords: ['Nothing was changed.'] };
  for (const { helper } of listings)
    if (!(line.old ? sourceLinesOf(line.old) : []).some(({ value }) => value === helper.value))
      new HelperSource(helper.value).clearRecords();
  // After a switch from other helpers, ask no second question. The warning about plaintext names --take-over instead.
  const done = takeOver
    ? reportTakeOver(app, takeOver)
    : mayAsk && proof !== 'read' && !listings.length
      ? await offerTakeOver(app, place, store)
      : NO_TAKE_OVER;
  const copied = copy && !takeOver ? itemsTo(copy, 'add', 'overwrite').length : 0;
  if (copied) app.ui.log(`Copied ${counted(copied, 'login')}, and read back every one.`);
  const hint = slow &&
    !mayAsk && {
      message: `${slow.id} is slow to ask`,
      fixes: [{ say: 'for quicker answers, run', run: setupCommand(place, '--agent') }],
    };
  return { ...done, result, store, lastWords: [...(hint ? [hint] : []), summaryOf(proof, store)] };
}

async function assertWorks(app: App, store: OpenStore, mustExist: boolean): Promise<void> {
  const [error, ...more] = (await checkStore(store, mustExist)).filter(({ level }) => level === 'error');
  if (!error) return;
  more.forEach((problem) => app.ui.note(problem));
  throw errorOf({
    ...explaining(`${store.id} cannot work here, so git's config was not changed`, error),
    code: 'failed',
  });
}

/** Tests the line, and says what the test showed. */
async function prove(app: App, { store, flags }: LinePlan, mustWrite: boolean): Promise<Proof> {
  const { ui } = app;
  const { policy, agent } = parseHelperLine(storeWords(store.spec, flags));
  if (policy.fallback && !knowsTokens()) ui.note('--fallback has no effect before git 2.46');
  if (agent.mode === 'start' && secretVariables(store.spec).length)
    ui.note('--agent has no effect, since a key from a variable goes to no other process');
  else if (agent.mode === 'start')
    ui.log(`The agent is running (process ${(await startAgent(agent.idleMs)).pid}).`);

  // Test the line without its --also stores and sources, which have nothing to do with the test login.
  const value = helperValue(store.spec, { ...flags, also: [], source: [] });
  const proof = await testLine(value, store, policy.readOnly, ui).catch((error: unknown) => {
    throw errorOf({
      reason: 'test-failed',
      ...explaining("the new helper line failed its test, so git's config was not changed", problemOf(error)),
      code: 'failed',
    });
  });
  if (mustWrite && proof === 'read')
    throw new ProblemError('failed', `${store.id} is not writable, so nothing was changed`, {
      reason: 'read-only',
      fixes: ['name another store', 'to have git only read it, pass --read-only'],
    });
  if (proof === 'billed')
    ui.log(`Git can read ${store.id}. Writing was not tested, since its service bills for that.`);
  if (proof === 'saved')
    ui.log(`Git saved a test login in ${store.id} and read it back. The test login has been removed.`);

  // A key that was made just now came with this advice. A pass store's key is for gpg to look after.
  if (store.recipients && store.versions && proof !== 'read' && !app.warned.has('new-key')) {
    const [opening] = await checkStore(store);
    if (opening?.level === 'ok')
      ui.log(`${opening.message}. Back up that key: the store is lost without one that opens it.`);
  }
  return proof;
}

function summaryOf(proof: Proof, { id, spec }: OpenStore): string {
  return {
    opened: `Done. ${id} opens wherever git is run with ${secretVariables(spec).join(' and ')} set.`,
    read: `Done. Git can read ${id}, and will not write to it.`,
    tracked: `Done. Git can read ${id}. Writing was not tested, since that would change a tracked file.`,
    billed: 'Done. If you may write to the store, git will save your login the next time that you sign in.',
    saved: 'Done. Git will save your login the next time that you sign in.',
  }[proof];
}

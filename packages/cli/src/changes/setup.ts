// `multi setup`: tests a helper line, writes it, and on request takes over from plaintext.
import { displayKey } from '@git-credential-multi/core/internal/entries';
import {
  errorOf,
  explaining,
  InputError,
  type Problem,
  ProblemError,
  problemOf,
} from '@git-credential-multi/core/internal/kit';
import { credentialKey, isHelper } from '../git/config';
import { type Place, setupCommand } from '../git/find-lines';
import { isOurs, settingOf } from '../git/helper-lines';
import { mustPrecede } from '../git/place-line';
import { isStoreHelper } from '../git/plaintext-helpers';
import { knowsTokens } from '../git/run-git';
import { startAgent } from '../stores/agent/control';
import type { App } from '../stores/app';
import { chainOf } from '../stores/chain';
import { parseHelperLine } from '../stores/helper-line';
import type { OpenStore } from '../stores/open-store';
import { checkStore } from '../stores/self-check';
import { secretVariables, type StoreSpec, storeWords, wordsFromSpec } from '../stores/spec';
import { askYesNo, canAsk } from '../system/questions';
import { apply } from './apply';
import { urlsOf } from './compare-answers';
import { type Row, rowsOf } from './copy-report';
import { helperValue, shownLine } from './line-text';
import type { Plan } from './plan';
import {
  isOwnStore,
  lineEdits,
  type LinePlan,
  linesToUndo,
  mergeFlags,
  outdatedLines,
  planLine,
  slowStore,
  type TypedFlags,
} from './plan-setup';
import { planTakeOver } from './plan-take-over';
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
  readonly dryRun: boolean;
  readonly yes: boolean;
}

/** What --json gives. */
export interface SetupResult {
  readonly store: string | null;
  readonly dryRun: boolean;
  /** What a take-over imports. */
  readonly entries: readonly Row[];
  /** These two are null under --undo, which is meant to take answers away, and so compares none. */
  readonly lost: readonly string[] | null;
  readonly gained: readonly string[] | null;
}

export interface SetupReport extends TakeOverReport {
  readonly result: SetupResult;
  readonly store: OpenStore;
  /** What the command says last, after any warnings. */
  readonly lastWords: readonly (string | Problem)[];
}

function inWords({ scope }: Place): string {
  return scope === 'local' ? "this repository's git config" : 'your global git config';
}

export async function setUp(app: App, options: SetupOptions): Promise<SetupReport> {
  const { place, dryRun } = options;
  let line = planLine(app, place, options.named, options.flags);
  const { store, old } = line;
  if (line.flags['read-only'] && options.takeOver)
    throw new InputError('--take-over needs a store that git may write, and this line has --read-only');
  for (const one of [store, ...line.also]) await assertWorks(app, one, one !== store);

  // --take-over agrees to the line that it needs, but not to leaving the store that git has now.
  const leaves = !!old && !isOwnStore(app, old, store) && !line.also.length;
  const yes = options.yes || (options.takeOver && !leaves);
  const mayAsk = !yes && !dryRun && canAsk();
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

  const config = lineEdits(app.git, place, line);
  const takeOver = options.takeOver ? await planTakeOver(app, config, place, store) : undefined;
  let proof = undefined as Proof | undefined;
  // Comparing reads whole stores, which is of no use while git has no line whose answers are known.
  const hasAnswers = app.git.everywhere.some((one) => isHelper(one) && (isOurs(one) || isStoreHelper(one)));
  const plan: Plan = {
    ...takeOver?.plan,
    testLine: async () => void (proof = await prove(app, line, options.takeOver)),
    config: [...config, ...(takeOver?.plan.config ?? [])],
    drivers: 'add',
    answers: takeOver ? 'keep' : hasAnswers || dryRun ? 'report' : undefined,
  };
  const show = (): void => {
    showLine(app, place, line, leaves);
    if (takeOver) showTakeOver(app.ui, takeOver);
  };
  const ownQuestion = config.length ? 'Go ahead?' : undefined;
  const sharedQuestion = takeOver && !dryRun && (await sharedStoreQuestion(takeOver));
  const consent = sharedQuestion ? { question: sharedQuestion } : { question: ownQuestion, usual: true, yes };
  const { lost, gained } = await apply(plan, app, { ...consent, show, dryRun });

  const entries = takeOver ? rowsOf(takeOver.copy) : [];
  const result = { store: store.id, dryRun, entries, lost: urlsOf(lost), gained: urlsOf(gained) };
  if (!proof) return { ...NO_TAKE_OVER, result, store, lastWords: ['Nothing was changed.'] };
  const done = takeOver
    ? reportTakeOver(app, takeOver)
    : mayAsk && proof !== 'read'
      ? await offerTakeOver(app, place, store)
      : NO_TAKE_OVER;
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

function showLine(app: App, place: Place, line: LinePlan, leaves: boolean): void {
  const { ui, git } = app;
  const { store, old } = line;
  const show = (heading: string, text: string): void => [heading, `  ${text}`].forEach((one) => ui.log(one));
  const value = helperValue(store.spec, line.flags);
  const setting = `${credentialKey('helper', place.url && displayKey(place.url))} = ${value}`;
  show(
    old?.value === value
      ? `This line is in ${inWords(place)} already:`
      : `This line goes into ${inWords(place)}:`,
    setting,
  );
  if (old && old.value !== value) show('It replaces:', shownLine(old.value));
  if (old && leaves) {
    const [from] = chainOf(app, [old]);
    const run = from && [
      'multi',
      'migrate',
      '--from',
      wordsFromSpec(from.store.spec),
      '--to',
      wordsFromSpec(store.spec),
    ];
    ui.log({ message: 'No entries are moved', fixes: run && [{ say: 'to copy them, run', run }] });
  }
  for (const helper of line.absorbed)
    show('This line is no longer needed, and goes:', shownLine(helper.value));
  for (const helper of outdatedLines(git, place, line))
    show('This line keeps its store, and will work with any PATH:', shownLine(helper.value));
  if (old && mustPrecede(git, old))
    ui.log('It moves before the empty line that gives a host to its own helper.');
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

  // The other stores would only be asked for the test login.
  const value = helperValue(store.spec, { ...flags, also: [] });
  const proof = await testLine(value, store, policy.readOnly, ui).catch((error: unknown) => {
    throw errorOf({
      reason: 'test-failed',
      ...explaining("the test of the line failed, so git's config was not changed", problemOf(error)),
      code: 'failed',
    });
  });
  if (mustWrite && proof === 'read')
    throw new ProblemError('failed', `${store.id} takes no writes, so nothing was changed`, {
      reason: 'read-only',
      fixes: ['name another store'],
    });
  if (proof === 'billed')
    ui.log(`Git can read ${store.id}. Writing was not tested, since its service bills for that.`);
  if (proof === 'saved')
    ui.log(`Git saved a test login in ${store.id} and read it back. It is removed again.`);

  // A key that was made just now came with this advice.
  if (store.recipients && proof !== 'read' && !app.warned.has('new-key')) {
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
    billed: 'Done. If you may write to the store, git will remember the next time that you sign in.',
    saved: 'Done. The next time that you sign in with git, it will remember.',
  }[proof];
}

/** `multi setup --undo`. */
export async function undoSetup(app: App, place: Place, dryRun: boolean): Promise<SetupResult> {
  const { ui } = app;
  const lines = linesToUndo(app.git, place);
  await apply({ config: lines.map((helper) => ({ remove: helper })), drivers: 'remove' }, app, { dryRun });
  for (const { value, via, file } of lines) {
    ui.log(
      `${dryRun ? 'This would remove' : 'Removed'} this line from ${via.length ? file : inWords(place)}. The store is as it was.`,
    );
    ui.log(`  ${shownLine(value) || 'helper = (the empty line that turned off the helpers before it)'}`);
  }
  if (!lines.length) ui.log(`There is no such line in ${inWords(place)}.`);
  for (const helper of app.git.helpers.filter((one) => isOurs(one) && !lines.includes(one)))
    ui.log(`Git still uses this helper through ${settingOf(helper)}.`);
  return { store: null, dryRun, entries: [], lost: null, gained: null };
}

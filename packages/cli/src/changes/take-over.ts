// Shows a take-over to the user, before and after it is carried out.
import { existsSync, lstatSync } from 'node:fs';
import { entryName, hostOf, type Incoming } from '@git-credential-multi/core/internal/entries';
import {
  counted,
  errorOf,
  explaining,
  formatFix,
  isProblemError,
  type Problem,
  ProblemError,
  problemOf,
  realPath,
  someOf,
} from '@git-credential-multi/core/internal/kit';
import { isFromRepository } from '../git/config';
import { type Place, setupCommand } from '../git/find-lines';
import { settingOf } from '../git/helper-lines';
import { plaintextHelpers } from '../git/plaintext-helpers';
import type { App } from '../stores/app';
import { commandOn, type OpenStore } from '../stores/open-store';
import { canAsk } from '../system/questions';
import type { Ui } from '../system/ui';
import { apply } from './apply';
import { readerNames } from './consent';
import { groupByHost, itemsTo } from './copy';
import { isDeleted, planTakeOver, type TakeOver } from './plan-take-over';
import { managerFiles, managerSettings } from './sources/manager-store';

export interface TakeOverReport {
  /** The plaintext files that were already reported, so that no later warning repeats them. */
  readonly told: readonly string[];
  /** True if plaintext remains that should have been removed. */
  readonly isIncomplete: boolean;
}

export const NO_TAKE_OVER: TakeOverReport = { told: [], isIncomplete: false };

function shownKeys(items: readonly Incoming[]): string {
  return someOf(items.map(({ key }) => entryName(key)));
}

function hasWork({ copy, files, helpers }: TakeOver): boolean {
  return itemsTo(copy, 'add').length > 0 || helpers.length > 0 || files.some(isDeleted);
}

export function showTakeOver(ui: Ui, takeOver: TakeOver): void {
  const { copy, files, helpers } = takeOver;
  if (!hasWork(takeOver)) return files.length ? undefined : ui.log('There is nothing to take over here.');
  const names = files.map(({ source }) => source.name);
  const added = itemsTo(copy, 'add');
  ui.log();
  ui.log(
    names.length
      ? `There are secrets in plaintext in ${names.join(', ')}. Setup can:`
      : 'Git would save secrets in plaintext too. Setup can:',
  );
  if (added.length) ui.log(`  import ${shownKeys(added)} into ${copy.write.store.id}`);
  for (const helper of helpers)
    ui.log(
      helper.scope === 'system'
        ? `  turn off the store helper (${settingOf(helper)}) for you, with an empty line in your own config`
        : `  remove the store helper (${settingOf(helper)})`,
    );
  if (takeOver.movesLine) ui.log("  move this helper to the store helper's place in git's order of helpers");
  for (const { name } of files.filter(isDeleted).map(({ source }) => source)) {
    const target = lstatSync(name, { throwIfNoEntry: false })?.isSymbolicLink()
      ? ` and ${realPath(name)}, which it links to`
      : '';
    ui.log(`  delete ${name}${target}, once all of it is read back from the store`);
  }
  if (copy.write.store.traits.shared)
    ui.log('That store is shared: anyone with access to it at its service can read these logins.');
}

/** The question to ask before personal logins go into a store that other people can read. It names those people. */
export async function sharedStoreQuestion({ copy, files }: TakeOver): Promise<string | undefined> {
  const { store } = copy.write;
  const hosts = [...groupByHost(itemsTo(copy, 'add')).keys()];
  const readers = hosts.length ? await readerNames(store, hosts) : [];
  if (!readers.length) return undefined;
  const message = `${store.id} can also be read by ${readers.join(', ')}`;
  if (canAsk()) return `${message}. Take over all the same?`;
  const source = files.find((file) =>
    file.source.found.some(({ key }) => hosts.includes(hostOf(key))),
  )?.source;
  throw new ProblemError('failed', `nothing was changed: ${message}`, {
    reason: 'shared-store',
    fixes: [
      {
        say: 'if they may have these logins, first run',
        run: commandOn(store, 'import', source?.name ?? ''),
      },
    ],
  });
}

/** Offers --take-over at the terminal, after the line is written. Declining is not an error. */
export async function offerTakeOver(app: App, place: Place, store: OpenStore): Promise<TakeOverReport> {
  try {
    const takeOver = await planTakeOver(app, [], place, store);
    if (!hasWork(takeOver)) return NO_TAKE_OVER;
    const shared = await sharedStoreQuestion(takeOver);
    const show = (): void => showTakeOver(app.ui, takeOver);
    await apply(takeOver.plan, app, {
      show,
      question: shared ?? 'Take over?',
      usual: !shared && !store.traits.shared,
    });
    return { ...reportTakeOver(app, takeOver), isIncomplete: false };
  } catch (error) {
    if (isProblemError(error, 'cancelled')) return NO_TAKE_OVER;
    throw errorOf({
      ...explaining('git is set up, but the take-over stopped', problemOf(error)),
      code: 'failed',
    });
  }
}

export function reportTakeOver({ ui, git }: App, { place, copy, files, helpers }: TakeOver): TakeOverReport {
  const again = setupCommand(place, '--take-over');
  const problems: Problem[] = [];
  const count = itemsTo(copy, 'add').length;
  if (count) ui.log(`Imported ${counted(count, 'entry', 'entries')}, and read back every one.`);

  for (const {
    source: { name },
    needed,
    flaw,
    conflicts,
    hasLine,
  } of files) {
    const clash = `the store has another secret for ${shownKeys(conflicts)}`;
    if (conflicts.length && (hasLine || !needed)) {
      const overwrite = commandOn(copy.write.store, 'import', name, '--on-conflict', 'overwrite');
      problems.push({
        reason: 'conflict',
        message: `kept ${name}${hasLine ? ' and its helper' : ''}: ${clash}`,
        fixes: [
          {
            say: "remove that login from the file, or to keep the file's secret, run",
            run: overwrite,
            after: formatFix({ say: 'then run', run: again }),
          },
        ],
      });
    } else if (flaw) problems.push({ reason: 'file-kept', message: `kept ${name}: ${flaw}` });
    else if (needed) ui.log(`Kept ${name}: ${needed}${conflicts.length ? `, and ${clash}` : ''}.`);
    else if (existsSync(name))
      problems.push({
        reason: 'changed-meanwhile',
        message: `git wrote ${name} again meanwhile`,
        fixes: [{ run: again }],
      });
    else ui.log(`Deleted ${name}.`);
  }
  for (const helper of helpers)
    ui.log(
      `${helper.scope === 'system' ? 'Turned off' : 'Removed'} the store helper (${settingOf(helper)}).`,
    );
  problems.forEach((problem) => ui.note(problem));

  const isGeneral = !isFromRepository(place) && place.url === undefined;
  return {
    // A file that another helper line still needs is left out, so that the later warning says how to remove that line.
    told: files.flatMap(({ source, needed }) => (needed && source.format !== 'netrc' ? [] : source.name)),
    isIncomplete:
      problems.length > 0 ||
      (isGeneral && plaintextHelpers(git).length + managerFiles(managerSettings(git).plaintext).length > 0),
  };
}
